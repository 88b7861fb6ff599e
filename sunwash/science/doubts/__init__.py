"""When a sensor's ratio is not what it seems."""
