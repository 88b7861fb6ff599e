"""The one reader of files and DataFrames."""
