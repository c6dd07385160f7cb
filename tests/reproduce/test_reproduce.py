import numpy as np
import pandas as pd
import pytest
import rasterio
from typer import Typer
from typer.testing import CliRunner

from geoepi.cli.commands.reproduce import command
from geoepi.errors import GeoepiError
from geoepi.reproduce import athithan, holko, reproduce
from geoepi.reproduce.table import between, near, r_squared, rising


def verdicts(paper, folder, data=None):
    rows = reproduce([paper], folder, data, runs=1)[paper]
    assert all(row.note for row in rows if row.verdict != "yes"), "a row that fails says why"
    return {row.check: row.verdict for row in rows}


def test_a_row_agrees_only_within_its_tolerance():
    found = [near("", 100, ours, 0.1).verdict for ours in (89, 91, 109, 111, np.nan, None)]
    assert found == ["no", "yes", "yes", "no", "no", "not run"]
    assert [between("", "", ours, 1, 2).verdict for ours in (0.9, 1, 2.1)] == ["no", "yes", "no"]
    assert [rising("", ours).verdict for ours in ([1, 2], [1, 1], [2, 1])] == ["yes", "no", "no"]
    assert r_squared([1, 2, 3], [1, 2, 4]) == pytest.approx(0.5)


def test_the_command_prints_and_writes_its_table(tmp_path):
    app = Typer()
    app.command()(command)
    result = CliRunner().invoke(app, ["graph-sis", "--out", str(tmp_path)])
    assert "Against the paper's number: 1 no.\nAgainst theory: 2 yes." in result.output
    assert list(pd.read_csv(tmp_path / "table.csv")["ours"][1:3]) == [600, 330]
    assert (tmp_path / "fresnadillo-1.png").read_bytes().startswith(b"\x89PNG")


def test_mistakes_are_named(tmp_path):
    with pytest.raises(GeoepiError, match="Did you mean 'holko'"):
        command("holco", out=tmp_path)
    with pytest.raises(GeoepiError, match="--data must be a folder"):
        command("holko", data=tmp_path / "nothing", out=tmp_path)
    (tmp_path / "geneva_1918_influenza.csv").write_text("date,num\n1918-07-01,3\n")
    with pytest.raises(GeoepiError, match="must begin with 72 days"):
        verdicts("burguener", tmp_path, tmp_path)


def test_rows_without_their_data_say_that_they_were_not_run(tmp_path):
    assert set(verdicts("holko", tmp_path).values()) == {"not run"}


def test_the_papers_lattice_is_made_from_gpw(data, tmp_path):
    made = holko.lattice_from_gpw(data / "gpw/polp00ag.asc", tmp_path / "made.tif")
    with rasterio.open(made) as ours, rasterio.open(data / "gpw/poland_36x36.tif") as reference:
        np.testing.assert_array_equal(ours.read(), reference.read())
        assert ours.bounds == pytest.approx(reference.bounds)


def test_holko_agrees_with_rounding_and_not_without(data, tmp_path):
    found = verdicts("holko", tmp_path, data)
    for check in ("R0 at beta 0.2", "Peak day at beta 0.4"):
        assert [verdict for name, verdict in found.items() if check in name] == ["yes", "no"]
    assert sorted(path.stem for path in tmp_path.iterdir()) == [f"holko-{n}" for n in "56789"]


@pytest.mark.parametrize(
    ("paper", "agrees", "differs"),
    [
        ("athithan", "Monthly R², fitted", "Cases in a year, at monthly rates"),
        (
            "burguener",
            "Daily R² against Geneva: the ODE",
            "Fully mixed, the paper's one step a day",
        ),
    ],
)
def test_what_cannot_be_reproduced_is_not_hidden(
    paper, agrees, differs, data, tmp_path, monkeypatch
):
    monkeypatch.setattr(athithan, "RATE_DAYS", (1.25, 2))
    found = verdicts(paper, tmp_path, data)
    assert (found[agrees], found[differs]) == ("yes", "no")


def test_misicis_claims_hold(tmp_path):
    assert [*verdicts("misici", tmp_path).values()] == ["yes"] * 5 + ["cannot tell"]
