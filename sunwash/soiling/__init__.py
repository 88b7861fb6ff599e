"""From evidence to dirt: extraction, cleanings and soiling rates."""
