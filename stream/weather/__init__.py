"""Weather from outside the plant: the forecast, and Open-Meteo's archive."""

from stream.weather.fetching import fetch_forecast

__all__ = ["fetch_forecast"]
