"""Devices on loopback, played from a plant model or from a recorded file."""
