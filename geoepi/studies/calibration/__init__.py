"""Fit a scenario to observed cases."""
