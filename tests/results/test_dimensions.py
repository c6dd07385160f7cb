"""A measure with a further dimension reaches every table, layer and page."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio

import geoepi
from geoepi import measures
from geoepi.measures import Dimension, Measure
from geoepi.models.commuter_seir.model import CommuterSeirModel
from geoepi.simulate.recorder import Recorder

AGE = (Dimension("age", ("0-4", "65+")),)
SHARES = np.array([0.25, 0.75])
VISITS, ILL, DOSED = (Measure(name, name.title(), dims=AGE) for name in ("visits", "ill", "dosed"))


@pytest.mark.parametrize("runs", [1, 3])
def test_a_measure_by_age_needs_no_special_case(small, runs, tmp_path, monkeypatch):
    plain_output = Recorder.output

    def output(recorder, **more):
        found = plain_output(recorder, **more)
        found.daily[ILL] = found.daily[measures.INFECTED][:, None] * SHARES[:, None]
        return found

    monkeypatch.setattr(Recorder, "output", output)
    monkeypatch.setattr(
        CommuterSeirModel, "series", lambda m: {VISITS: SHARES * m.count("I").sum()}
    )
    monkeypatch.setattr(CommuterSeirModel, "layers", lambda m: {DOSED: np.outer(SHARES, m.count())})
    result = geoepi.run(small.with_settings({"runs": runs, "outbreak.infected": 50}), workers=1)
    loaded = geoepi.load(result.save(tmp_path))

    assert loaded.dataset.identical(result.dataset)
    by_zone = loaded.dataset["zone_ill"]
    assert by_zone.dims == ("zone", "age", "day")
    np.testing.assert_allclose(by_zone.sel(age="65+"), 0.75 * loaded.dataset["zone_infected"])
    totals, daily = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("totals", "zones_daily"))
    np.testing.assert_allclose(totals["visits_age_0_4"], 0.25 * totals["I"])
    for suffix in ("", "_per_100k", "_q95")[: 2 + (runs > 1)]:
        expected = 0.75 * daily[f"infected{suffix}"]
        np.testing.assert_allclose(daily[f"ill_age_65_plus{suffix}"], expected, atol=1e-5)
    with rasterio.open(tmp_path / "rasters/dosed_age_65_plus.tif") as file:
        people = file.read(1, masked=True).sum()
    assert people == pytest.approx(0.75 * result.summary["population"], rel=1e-3)
    assert "dosed_age_0_4" in geopandas.read_file(next(tmp_path.rglob("*.gpkg")), layer="cells")
    for page in ("map.html", "report.html"):
        assert "Ill, age 65+" in (tmp_path / page).read_text(encoding="utf-8")
