"""One day's readings, minute by minute, and the summary that is left of them."""
