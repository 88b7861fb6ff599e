"""Text, numbers and units as people write them. The gateway uses these too, so they need no numpy."""
