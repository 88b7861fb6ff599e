"""What the commands and the notebooks share: from files and DataFrames to results. `sunwash` exports it."""
