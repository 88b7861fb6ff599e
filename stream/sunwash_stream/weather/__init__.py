"""Weather from outside the plant: the forecast, earlier years, and Open-Meteo's archive."""
