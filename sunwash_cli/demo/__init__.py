"""The whole chain on a fast clock."""
