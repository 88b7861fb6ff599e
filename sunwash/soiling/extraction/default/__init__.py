"""The default method, in its parts."""
