"""Grafana's dashboards as code, and the two ways to install them."""
