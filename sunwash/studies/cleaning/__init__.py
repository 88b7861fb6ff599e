"""What each cleaning policy would have earned, from the record of a module that was never washed."""
