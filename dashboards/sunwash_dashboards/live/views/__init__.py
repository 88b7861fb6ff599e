"""What the API says, as plain functions of the stream's state."""
