"""The input of `study` and `climate`."""
