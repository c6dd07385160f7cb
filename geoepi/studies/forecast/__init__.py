"""Follow reported counts with an ensemble filter, forecast them, and score past forecasts."""
