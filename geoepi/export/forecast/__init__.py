"""The files of a forecast and of a back-test, but for their pages."""

from geoepi.export.forecast.backtest import write_backtest
from geoepi.export.forecast.files import write_forecast

__all__ = ["write_backtest", "write_forecast"]
