"""Journals readings, derives losses and alerts from them, and keeps InfluxDB up to date."""
