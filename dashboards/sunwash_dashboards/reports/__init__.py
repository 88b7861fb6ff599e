"""Self-contained HTML pages, with their tables as CSV."""
