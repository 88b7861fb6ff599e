"""Finding out what is on a bus, and why a device does not read."""
