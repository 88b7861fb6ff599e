"""Measured soiling, and the models fitted to it."""
