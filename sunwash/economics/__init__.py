"""From dirt to money: prices, the profit of a wash, the planner and the work list."""
