"""Daily weather: rain, dust and sunshine."""
