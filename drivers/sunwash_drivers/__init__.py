"""Turns devices into named values in real units."""
