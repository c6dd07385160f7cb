"""Spatial epidemic scenarios on real population rasters and boundaries."""

import importlib
from typing import TYPE_CHECKING

from geoepi.errors import GeoepiError, GeoepiWarning

__version__ = "0.2.0"

if TYPE_CHECKING:
    from geoepi.api.calibration import Calibrated, calibrate
    from geoepi.api.comparison import Compared, compare, sweep
    from geoepi.api.forecast import Backtest, Forecast, backtest, forecast
    from geoepi.api.inspection import city_graph, fit_mobility, measure_r0, prepare
    from geoepi.api.result import Result, load, run
    from geoepi.scenario import Scenario

# Each is imported when first used, since the GIS libraries together take seconds.
_HOMES = {
    "scenario": ["Scenario"],
    "api.result": ["Result", "load", "run"],
    "api.comparison": ["Compared", "compare", "sweep"],
    "api.calibration": ["Calibrated", "calibrate"],
    "api.forecast": ["Backtest", "Forecast", "backtest", "forecast"],
    "api.inspection": ["city_graph", "fit_mobility", "measure_r0", "prepare"],
}
__all__ = [
    "Backtest",
    "Calibrated",
    "Compared",
    "Forecast",
    "GeoepiError",
    "GeoepiWarning",
    "Result",
    "Scenario",
    "backtest",
    "calibrate",
    "city_graph",
    "compare",
    "fit_mobility",
    "forecast",
    "load",
    "measure_r0",
    "prepare",
    "run",
    "sweep",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"geoepi.{module}"), name)
        raise AttributeError(f"module 'geoepi' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
