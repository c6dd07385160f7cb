"""The map, the reports and the headline of a forecast and of a back-test."""

from geoepi.report.forecast.pages import headline, write_backtest_pages, write_forecast_pages
from geoepi.report.forecast.web import forecast_map

__all__ = ["forecast_map", "headline", "write_backtest_pages", "write_forecast_pages"]
