"""Polls devices on the clock, averages to minutes, and keeps each minute until the stream has it."""
