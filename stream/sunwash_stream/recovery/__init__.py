"""A journal's backup, and its rebuild from InfluxDB. docs/recovery.md describes both."""
