"""Wrote the folder aa4227a. It runs on the release alone, never on later code.

    git archive --prefix=release/ aa4227a | tar -x
    PYTHONPATH=release python tests/released/freeze.py NEW_FOLDER

It is kept to show where the frozen files came from. They are what users have, so never replace
them: a test that fails against them has found a broken promise. Unlike the tests, it looks inside
the package, to list every key and flag.
"""

import hashlib
import io
import json
import re
import sys
import tarfile
import tempfile
import typing
import warnings
from pathlib import Path

import inputs
import numpy as np
import pydantic
import typer
import user

import geoepi

RELEASE_DIGEST = "e8c2937433cd186637510c92ff57b5120f9a24231189d4f42c0a068c54bcf879"
INPUTS = Path(inputs.SAVED_FOLDER)

FUNCTIONS = """
    run load compare sweep calibrate prepare city_graph fit_mobility measure_r0
    Scenario.__init__ Scenario.from_file Scenario.from_toml Scenario.to_toml Scenario.with_settings
    Scenario.setting Result.map Result.save Compared.save Calibrated.save
    models.odes.sirs models.odes.seiajr models.pushdown_rules.lattice_r0
    models.graph_sis.SisEquation models.graph_sis.SisEquation.spreading_thresholds
    models.graph_sis.SisEquation.growth_thresholds
"""

# A value for each key that has no default, and groups of keys that others may need beside them.
SAMPLES = {
    key: value
    for keys, value in [
        ("file boundary land_area polygon pathways barriers", "input.dat"),
        ("name id layer sheet zone cases origin destination flow place town", "Text"),
        ("start peak_date date start_date end_date since until", "2100-01-05"),
        ("row col day start_day end_day duration_days band random_cells people_per_site", 3),
        ("radius_km cell_km max_km people_per_cell immunity_days doses_per_day exposed", 12.5),
        ("infected infections_per_case min_population stay_days lon lat", 12.5),
        ("report_delay_days admission_delay_days r0 beta", 1.5),
        ("amplitude coverage reduction share reported_share admission_share", 0.25),
        ("trigger_prevalence release_prevalence", 0.25),
        ("infection_fatality_ratio disease_death_rate sick_commuter_share", 0.0001),
        ("movement_radius", 3),
        ("grid aggregate", [4, 5]),
        ("crs population_crs", "EPSG:2180"),
        ("pathway_lines barrier_lines", [[0, 0, 2, 3]]),
        ("encoding", "cp1250"),
        ("country", "Malta"),
        ("year", 2020),
        ("where", {"code": ["01", "02"]}),
        ("bbox", [-5, 39, -3, 40]),
        ("zones", ["01", "02"]),
        ("fit ranges", {"model.beta": [0.2, 0.9]}),
        ("region.population", ["input.dat"]),
        ("cities.population calibration.date", "Text"),
    ]
    for key in keys.split()
}
COMPANIONS = """
    ; file; boundary; population; polygon; town; radius_km; grid; place; lon; lat; row; col
    ; place radius_km; lon radius_km; lat radius_km; row radius_km; col radius_km
    ; trigger_prevalence; end_day; reported_share; report_delay_days; admission_share
    ; admission_delay_days; admission_share admission_delay_days
"""


def surface(scratch):
    got = user.call_everything(INPUTS, scratch / "prepared")
    # Pydantic's own names, and the helpers that every table inherits, were never offered.
    inherited = {*dir(pydantic.BaseModel), "alternatives", "require"}
    return {
        "names": geoepi.__all__,
        "parameters": {
            f"geoepi.{name}": user.parameters(user.named(f"geoepi.{name}"))
            for name in FUNCTIONS.split()
        },
        "attributes": {
            name: [key for key in dir(got[name]) if key[0] != "_" and key not in inherited]
            for name in ("Scenario", "run", "compare", "calibrate", "fit_mobility")
        },
        "keys and columns": user.keys_within(got),
        "figures": user.figures_within(got),
        "model pages": user.call_model_pages(),
        "commands": dict(commands()),
        "environment": environment(),
        "scenario keys": {name: dict(keys_of(name, table)) for name, table in tables()},
    }


def commands():
    from geoepi.cli import app

    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments]
        yield (
            name,
            {
                "arguments": [
                    each.name + "..." * (each.nargs < 0) + " (optional)" * (not each.required)
                    for each in arguments
                ],
                "switches": [
                    flag for o in options if o.is_flag for flag in (*o.opts, *o.secondary_opts)
                ],
                "flags with a value": [flag for o in options if not o.is_flag for flag in o.opts],
            },
        )


def environment():
    page = Path(geoepi.__file__).parent.with_name("docs") / "input-files.md"
    table = page.read_text(encoding="utf-8").partition("| Variable |")[2].partition("\n\n")[0]
    return re.findall(r"`([A-Z_]+)`", table)


def tables():
    from geoepi import mobility, models, scenario

    yield "top", geoepi.Scenario
    kinds = {
        "model": models.KINDS,
        "mobility": mobility.settings.KINDS,
        "intervention": scenario.interventions.KINDS,
    }
    for name, field in geoepi.Scenario.model_fields.items():
        if name in kinds:
            yield from ((f"{name}: {t.model_fields['kind'].default}", t) for t in kinds[name])
        else:
            yield from ((name, t) for t in scenario.messages.settings_classes(field.annotation))


def keys_of(name, table):
    """Each key's words, or else one value, with other keys beside which the release took them."""
    sections = {each.partition(":")[0] for each, _ in tables()} if name == "top" else {"kind"}

    def sample(key):
        if (value := SAMPLES.get(f"{name}.{key}", SAMPLES.get(key))) is None:
            value = table.model_fields[key].default
        assert isinstance(value, str | int | float | list | dict), (name, key)
        return value

    required = [key for key, field in table.model_fields.items() if field.is_required()]
    for key, field in table.model_fields.items():
        if key in sections:
            continue
        values = words_of(field.annotation) or [sample(key)]
        groups = [
            [*required, *extra, *group.split()]
            for extra in ([], ["coverage"], ["place", "radius_km"], ["zones"])
            for group in COMPANIONS.split(";")
        ]
        for group in sorted(groups, key=len):
            if set(group) <= set(table.model_fields):
                beside = {other: sample(other) for other in group if other != key}
                try:
                    for value in values:
                        user.scenario_with(name, beside | {key: value})
                except geoepi.GeoepiError:
                    continue
                yield key, {"values": values} | ({"beside": beside} if beside else {})
                break
        else:
            raise AssertionError(f"The release took no sample of {key} in {name}")


def words_of(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    if annotation is bool:
        return [True, False]
    return [word for part in typing.get_args(annotation) for word in words_of(part)]


def reruns():
    """Each scenario, and the changes that would take away what it is there to hold."""

    def country(**more):
        return user.on_made_up_country(INPUTS, **more)

    def towns(**more):
        return user.on_made_up_towns(INPUTS, **more)

    def acting(*actions):
        without = [{f"intervention.{n}": None} for n in range(1, len(actions) + 1)]
        return country(intervention=list(actions)), without

    def vaccinating(**keys):
        campaign = {"kind": "vaccination", "efficacy": 0.7} | keys
        north = {"zones": ["01", "Północ"], "start_day": 3, "end_day": 16, "coverage": 0.4}
        east = {"zones": ["03", "06"], "start_day": 10, "doses_per_day": 9000, "every_days": 3}
        south = {"zones": ["South"], "start_day": 5, "coverage": 0.3}
        scenario, without = acting(
            campaign | north | {"priority": "densest"},
            campaign | east | {"priority": "hotspots"},
            campaign | south,
        )
        uniform = [{f"intervention.{n}.priority": "uniform"} for n in (1, 2)]
        other = {f"intervention.{n}.leaky": not keys["leaky"] for n in (1, 2, 3)}
        return scenario, [*without, *uniform, other]

    sis = {"kind": "graph-sis", "transmission": 0.3, "recovery": 0.15, "travelling_share": 0.1}
    neighbours, far = {"kind": "neighbours"}, {"long_distance_share": 0.01}
    burden = {"reported_share": 0.3, "report_delay_days": 5, "admission_share": 0.02}
    burden |= {"admission_delay_days": 8, "stay_days": 6}
    return {
        "gravity": (country(), [{"mobility.distance_exponent": 1.8}]),
        "long-distance": (
            # On a lattice these trips join the atlas's towns, which are small here.
            country(mobility=far | {"long_distance_population": 15_000, "max_km": 40}),
            [{"mobility.long_distance_share": 0}],
        ),
        "long-distance-in-belgium": (
            geoepi.Scenario(
                start="2026-01-05",
                days=60,
                region={"country": "Belgium", "cell_km": 10},
                mobility=far | {"max_km": 40},
            ),
            [{"mobility.long_distance_share": 0}],
        ),
        "long-distance-on-cities": (towns(mobility=far), [{"mobility.long_distance_share": 0}]),
        "radiation": (country(mobility={"kind": "radiation"}), [{"mobility.kind": "gravity"}]),
        "observed-flows": (user.with_observed_flows(INPUTS), [{"mobility.kind": "gravity"}]),
        "neighbours": (country(mobility=neighbours), [{"mobility.far_share": 0.1}]),
        "floor-counts": (
            country(mobility=neighbours, model={"beta": 0.6, "counts": "floor"}),
            [{"model.counts": "continuous"}],
        ),
        "built-in-population": (
            geoepi.Scenario(start="2026-01-05", days=60, region={"country": "Luxembourg"}),
            [],
        ),
        "city-graph": (towns(), [{"mobility.distance_exponent": 1}]),
        "graph-sis-printed": (
            towns(
                model=sis | {"rounding": 0.01, "travel": "printed"},
                outbreak=[{"place": "Alder", "infected": 42_000}],
            ),
            [{"model.rounding": 0}, {"model.travel": "weighted"}],
        ),
        "graph-sis-weighted": (
            towns(model=sis | {"travel": "weighted"}, days=45),
            [{"model.travel": "printed"}],
        ),
        "burden": (country(burden=burden), [{"burden.delay_spread": 0.3}]),
        "season-and-immunity": (
            country(
                season={"amplitude": 0.3, "peak_date": "2026-01-20"},
                prior_immunity=0.1,
                model={"r0": 2.4, "immunity_days": 40},
            ),
            [{"season": None}, {"prior_immunity": 0}, {"model.immunity_days": None}],
        ),
        "restrictions": acting(
            {"kind": "contact-reduction", "reduction": 0.3, "zones": ["01"], "start_day": 8}
            | {"duration_days": 14},
            {"kind": "travel-restriction", "reduction": 0.8, "start_date": "2026-01-08"}
            | {"end_date": "2026-02-04"},
            {"kind": "isolation", "share": 0.4, "efficacy": 0.8, "start_day": 20}
            | {"lon": -3.47, "lat": 39.97, "radius_km": 30},
        ),
        "triggers": acting(
            {"kind": "contact-reduction", "reduction": 0.85, "trigger_prevalence": 0.004}
            | {"release_prevalence": 0.002},
            {"kind": "isolation", "share": 0.5, "zones": ["01"], "trigger_prevalence": 0.003}
            | {"duration_days": 6},
        ),
        "vaccination-all-or-nothing": vaccinating(leaky=False),
        "vaccination-leaky": vaccinating(leaky=True),
    }


def write_rerun(folder, scenario, changes, scratch):
    result = geoepi.run(scenario.with_settings({"name": folder.name}))
    numbers = result.totals.select_dtypes("number")
    for change in changes:
        changed = geoepi.run(scenario.with_settings(change)).totals[numbers.columns]
        assert not np.allclose(changed, numbers, rtol=0.01, atol=1), (folder.name, change)
    folder.mkdir(parents=True)
    saved = result.save(scratch / folder.name)
    (folder / "scenario.toml").write_bytes((saved / "scenario.toml").read_bytes())
    result.totals.to_csv(folder / "totals.csv", index=False, float_format="%.7g")
    if scenario.zones or scenario.cities:
        user.places_of(result).to_csv(folder / "places.csv", index=False, float_format="%.7g")


def results():
    short = {"start": "2026-01-05", "days": 15}
    grid = {"grid": [8, 9], "people_per_cell": 30}
    scattered = [{"scatter": True, "infected": 40}]
    return {
        "commuter-seir-ensemble-with-zones": user.on_made_up_country(
            INPUTS,
            **short,
            runs=3,
            model={"counts": "binomial"},
            ranges={"model.r0": [2, 3]},
            burden={"admission_share": 0.02, "admission_delay_days": 4, "stay_days": 3},
            landmark=[{"name": "Cedar", "lon": -3.47, "lat": 39.97}],
            intervention=[
                {"kind": "vaccination", "coverage": 0.2, "start_day": 4}
                | {"lon": -4.72, "lat": 39.93, "radius_km": 25}
            ],
        ),
        "graph-sis-on-cities": user.on_made_up_towns(INPUTS, **short, model={"kind": "graph-sis"}),
        "pushdown-with-quarantine": geoepi.Scenario(
            **short,
            region={"country": "Malta", "cell_km": 4},
            model={"kind": "pushdown", "rate_days": 3},
            intervention=[{"kind": "quarantine", "start_day": 3}],
        ),
        "individuals-on-a-plain-grid": geoepi.Scenario(
            **short, region=grid, model={"kind": "individuals"}, outbreak=scattered
        ),
        "matched-sir-on-a-plain-grid": geoepi.Scenario(
            **short, region=grid, model={"kind": "matched-sir"}, outbreak=scattered
        ),
    }


def comparison():
    baseline = user.on_made_up_country(INPUTS, name="No action", days=15)
    action = {"kind": "contact-reduction", "reduction": 0.5, "zones": ["01"], "start_day": 4}
    return geoepi.compare(
        baseline, baseline.with_settings({"name": "Fewer contacts", "intervention": [action]})
    )


def write_archive(folder, path):
    """Saved files, byte for byte, and beside each result.nc what the release's `load` showed."""
    for file in folder.rglob("result.nc"):
        shown = json.dumps(user.everything_in(geoepi.load(file)), ensure_ascii=False)
        file.with_name("shown.json").write_text(shown, encoding="utf-8")
    names = ["result.nc", "shown.json", "scenario.toml", "comparison.json", "comparison.csv"]
    names += ["totals.csv", "zones.csv", "weekly.csv", "landmarks.csv", "runs.csv"]
    path.parent.mkdir(exist_ok=True)
    with tarfile.open(path, "w:xz") as archive:
        for file in sorted(file for file in folder.rglob("*") if file.name in names):
            entry = tarfile.TarInfo(file.relative_to(folder).as_posix())
            entry.size = file.stat().st_size
            archive.addfile(entry, io.BytesIO(file.read_bytes()))


def readable(value, indent=""):
    """JSON with a line for each name."""
    if not isinstance(value, dict) or "values" in value:
        return json.dumps(value, ensure_ascii=False)
    inner = indent + "  "
    lines = [f"{inner}{json.dumps(key)}: {readable(each, inner)}" for key, each in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def main(out):
    sources = sorted(Path(geoepi.__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()
    if digest != RELEASE_DIGEST:
        sys.exit(f"{geoepi.__file__} is not the release aa4227a.")
    warnings.simplefilter("ignore", geoepi.GeoepiWarning)
    out.mkdir()
    inputs.write(INPUTS)
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        (out / "surface.json").write_text(readable(surface(scratch)) + "\n", encoding="utf-8")
        for name, (scenario, changes) in reruns().items():
            write_rerun(out / "reruns" / name, scenario, changes, scratch)
        for name, scenario in results().items():
            result = geoepi.run(scenario.with_settings({"name": name}), workers=1)
            write_archive(result.save(scratch / name), out / "results" / f"{name}.tar.xz")
        write_archive(comparison().save(scratch / "comparison"), out / "comparison.tar.xz")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
