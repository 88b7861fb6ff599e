"""When an alert opens, and when it ends."""
