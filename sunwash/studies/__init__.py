"""The cleaning study and the climate study."""
