"""What `init` writes and what `check` tests."""
