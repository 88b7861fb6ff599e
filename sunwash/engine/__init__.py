"""The one engine: readings, crew events and settings in; days, losses and alerts out. No I/O, no clock."""
