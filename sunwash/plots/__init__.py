"""Results as plotly figures, for the reports and for notebooks."""
