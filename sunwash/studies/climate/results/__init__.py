"""A finished climate study as data, warnings and sentences."""
