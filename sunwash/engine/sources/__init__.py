"""Where a zone's ratio comes from: its sensors, what is wrong with them, and what stands in for them."""
