"""Run the plugin's tools through QGIS's Processing API, from its zip, in a clean profile.

Run with the system's Python, after make_plugin_inputs.py: python3 check_plugin.py FOLDER [TEST...]
"""

# QGIS is imported only once its environment is set.
# ruff: noqa: E402

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
import zipfile
from pathlib import Path
from unittest import mock

ROOT = Path(sys.argv.pop(1)).resolve()
DATA = ROOT / "Données & Łódź 100%"
PROFILE = Path(tempfile.mkdtemp(prefix="profil-é-", dir=ROOT))
os.environ |= {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(PROFILE)}
# Far from UTC, so that a date taken in the wrong zone is the wrong date.
os.environ["TZ"] = "America/Lima"

import qgis.utils
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsLayoutExporter,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

PEOPLE = {"Łęczyca": 20e3, "Zgierz": 80e3, "Głowno": 30e3, "Łask": 40e3, "Łódź": 600e3}
PEOPLE["Brzeziny"] = 50e3
# The middle of Łask. Its longitude and latitude are from pyproj.
POINT, LON, LAT = "510000,420000 [EPSG:2180]", 19.144573, 51.646367


class Log(QgsProcessingFeedback):
    """Keeps what a tool says. It presses Cancel when the task `cancel_at` begins."""

    def __init__(self, cancel_at=None):
        super().__init__()
        self.lines, self.warnings, self.errors, self.percents = [], [], [], []
        self.cancel_at = cancel_at
        self.progressChanged.connect(self.percents.append)

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)

    def setProgressText(self, text):
        if text == self.cancel_at:
            self.cancel()


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def by_zone(folder, column):
    return {row["name"]: float(row[column] or "nan") for row in rows_of(Path(folder, "zones.csv"))}


def command_line(*words):
    python = json.loads((PROFILE / "geoepi_qgis/catalogue.json").read_text())["python"]
    subprocess.run([python, "-m", "geoepi", *map(str, words)], check=True, capture_output=True)


def files_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


class Tools(unittest.TestCase):
    def setUp(self):
        self.project = QgsProject.instance()
        self.project.clear()
        self.project.setCrs(QgsCoordinateReferenceSystem("EPSG:2180"))
        self.zones = QgsVectorLayer(str(DATA / "powiaty łódzkie.shp"), "Powiaty: łódzkie", "ogr")
        self.raster = QgsRasterLayer(str(DATA / "ludność.tif"), "Ludność")
        self.project.addMapLayers([self.zones, self.raster])
        self.out = DATA / "wyniki ż" / self._testMethodName[5:25]
        shutil.rmtree(self.out, ignore_errors=True)
        self.own = {"ZONES": self.zones.id(), "ZONE_NAME": "nazwa", "POPULATION": self.raster.id()}
        self.own |= {"CELL_KM": 4, "START": "2026-01-05", "DAYS": 90, "POINT": POINT}
        self.counted = {"ZONES": self.zones.id(), "ZONE_NAME": "nazwa", "ZONE_ID": "kod"}
        self.counted |= {"ZONE_POPULATION": "ludność", "AS_OF": "2026-03-15"}

    def export(self, name):
        """Save a picture of the one layout, whose items must all lie on its page."""
        (layout,) = self.project.layoutManager().layouts()
        exporter = QgsLayoutExporter(layout)
        exporter.renderPageToImage(0, dpi=80).save(str(ROOT / f"{name}.png"))
        page = layout.pageCollection().page(0).rect()
        for item in ("title", "map", "legend", "scale bar", "credits"):
            self.assertTrue(page.contains(layout.itemById(item).sceneBoundingRect()), item)
        status = exporter.exportToPdf(str(self.out / "mapa.pdf"), exporter.PdfExportSettings())
        self.assertEqual(status, QgsLayoutExporter.ExportResult.Success)

    def attempt(self, tool, log, given):
        context = QgsProcessingContext()
        context.setProject(self.project)
        if isinstance(tool, str):
            tool = QgsApplication.processingRegistry().createAlgorithmById(f"geoepi:{tool}")
        given = {"OUTPUT": str(self.out)} | given
        is_valid, why = tool.checkParameterValues(given, context)
        self.assertTrue(is_valid, why)
        self.log = log
        return tool.run(given, context, log)

    def run_tool(self, tool, **given):
        results, is_done = self.attempt(tool, Log(), given)
        self.assertTrue(is_done and not self.log.errors, self.log.errors)
        return results

    def refusal(self, tool, log=None, **given):
        """A tool's one error. It must leave the folder and the project as they were."""
        before = files_in(self.out), set(self.project.mapLayers())
        _, is_done = self.attempt(tool, log or Log(), given)
        self.assertFalse(is_done)
        self.assertEqual((files_in(self.out), set(self.project.mapLayers())), before)
        (message,) = self.log.errors
        self.assertNotIn("Traceback", message)
        return message

    def selected(self, *names):
        chosen = [each.id() for each in self.zones.getFeatures() if each["nazwa"] in names]
        self.zones.selectByIds(chosen)
        return QgsProcessingFeatureSourceDefinition(self.zones.id(), True)

    def group(self):
        """The newest group's title, its outlines, and its maps."""
        group = self.project.layerTreeRoot().children()[0]
        *outlines, maps = group.children()
        self.assertEqual([node.isVisible() for node in maps.children()][:2], [True, False])
        return (
            group.name(),
            [node.name() for node in outlines],
            [n.layer() for n in maps.children()],
        )

    def test_every_tool_and_parameter_has_help(self):
        tools = QgsApplication.processingRegistry().providerById("geoepi").algorithms()
        self.assertEqual(
            {tool.name() for tool in tools},
            {"prepare", "outbreak", "compare", "forecast", "scenario"},
        )
        for tool in tools:
            for parameter in tool.parameterDefinitions():
                self.assertGreater(len(parameter.help()), 10, parameter.name())
                self.assertIn(parameter.description().split("'")[0], tool.shortHelpString())

    def test_landscape_of_the_selected_features_with_an_unsaved_name(self):
        self.zones.startEditing()
        self.zones.changeAttributeValue(4, 0, 'Łódź "東"')
        self.addCleanup(self.zones.rollBack)
        raster = QgsRasterLayer(str(DATA / "bez układu.tif"), "No CRS in its file")
        raster.setCrs(self.zones.crs())
        self.project.addMapLayer(raster)
        zones = self.selected('Łódź "東"', "Zgierz")
        results = self.run_tool(
            "prepare", ZONES=zones, ZONE_NAME="nazwa", ZONE_ID="kod", POPULATION=raster.id()
        )
        found = QgsVectorLayer(results["ZONE_RESULTS"], "", "ogr")
        people = {(each["id"], each["name"]): each["population"] for each in found.getFeatures()}
        self.assertEqual(set(people), {("02", "Zgierz"), ("05", 'Łódź "東"')})
        self.assertAlmostEqual(sum(people.values()) / 680e3, 1, delta=0.002)
        title, _, maps = self.group()
        self.assertEqual(title, "Landscape in Powiaty: łódzkie")
        self.assertEqual([m.name() for m in maps], ["People in each cell", "Zones", "Daily travel"])
        self.assertEqual(Path(results["SCENARIO_FILE"]).parents[1], Path(results["OUTPUT"]))

    def test_outbreak_on_own_layers_equals_the_command_lines(self):
        title = "Odra [% 1 + 1 %] <b>ż"
        foreign = dict.fromkeys(["PYTHONHOME", "PYTHONPATH", "PROJ_DATA", "GDAL_DATA"], str(DATA))
        with mock.patch.dict(os.environ, foreign):
            results = self.run_tool(
                "outbreak", **self.own, DISEASE="measles", IMMUNITY=0.7, TITLE=title
            )
        (typed := DATA / "typed.toml").write_text(
            f"""start = 2026-01-05
            days = 90
            prior_immunity = 0.7
            region = {{ population = "ludność.tif", cell_km = 4 }}
            zones = {{ file = "powiaty łódzkie.shp", name = "nazwa" }}
            ages = {{}}
            model = {{ preset = "measles" }}
            outbreak = {{ lon = {LON}, lat = {LAT} }}""",
            encoding="utf-8",
        )
        command_line("run", typed, "--out", self.out / "typed")
        for name in ("totals.csv", "zones.csv", "ages.csv"):
            self.assertEqual(
                rows_of(Path(results["OUTPUT"], name)), rows_of(self.out / "typed" / name)
            )
        arrivals = by_zone(results["OUTPUT"], "arrival_day")
        self.assertEqual([name for name in PEOPLE if arrivals[name] == 0], ["Łask"])
        self.assertGreater(results["INFECTIONS"], 10_000)
        self.assertGreater(len(set(self.log.percents)), 20)
        self.assertTrue(Path(results["REPORT"]).is_file())

        name, outlines, maps = self.group()
        self.assertEqual((name, outlines), (title, ["Region", "Zones' names and borders"]))
        for layer in maps:
            self.assertIn(layer.renderer().type(), ("singlebandpseudocolor", "RuleRenderer"))
        time = self.project.timeSettings()
        ends = time.temporalRange().begin(), time.temporalRange().end()
        self.assertEqual(
            [end.toString("yyyy-MM-dd hh") for end in ends], ["2026-01-05 00", "2026-04-06 00"]
        )
        self.assertEqual(time.timeStep(), 7)
        layout = self.project.layoutManager().layoutByName(title)
        self.assertEqual(layout.itemById("title").currentText(), title)
        # The districts are 60 km across, and the page leaves a margin of 6%.
        self.assertAlmostEqual(layout.itemById("map").extent().width() / 63_600, 1, delta=0.02)
        self.export("own-layout")

    def test_country_and_disease_alone_equal_the_command_lines(self):
        results = self.run_tool("outbreak", COUNTRY="Malta", DISEASE="measles")
        start = rows_of(Path(results["OUTPUT"], "totals.csv"))[0]["date"]
        words = "--country=Malta", "--disease=measles", f"--set=start={start}"
        command_line("run", *words, "--out", self.out / "typed")
        typed = rows_of(self.out / "typed/zones.csv")
        self.assertEqual(rows_of(Path(results["OUTPUT"], "zones.csv")), typed)
        self.assertTrue(any("Nobody is immune" in line for line in self.log.warnings))
        credits = self.project.layoutManager().layoutByName("Measles in Malta").itemById("credits")
        for words in ("is an estimate", "GeoNames"):
            self.assertIn(words, credits.currentText())

    def test_vaccination_in_a_drawn_polygon_and_again_from_its_files(self):
        drawn = QgsVectorLayer("Polygon?crs=EPSG:2180", "Drawn area", "memory")
        shape = QgsFeature()
        # 14 by 14 km of Brzeziny, and land beyond the region.
        corners = "546000 424000, 580000 424000, 580000 390000, 546000 390000, 546000 424000"
        shape.setGeometry(QgsGeometry.fromWkt(f"POLYGON(({corners}))"))
        drawn.dataProvider().addFeatures([shape])
        self.project.addMapLayer(drawn)
        given = self.own | {"DISEASE": "measles", "IMMUNITY_FIELD": "odporni", "DAYS": 200}
        results = self.run_tool("compare", **given, AREA=drawn.id(), STRENGTH=0.9)
        baseline, treated = sorted(Path(results["OUTPUT"]).glob("[12]-*"))
        doses = sum(float(row["doses"]) for row in rows_of(treated / "totals.csv"))
        cells, people = QgsVectorLayer(str(treated / "cells.geojson"), "", "ogr"), 0
        to_drawn = QgsCoordinateTransform(cells.crs(), drawn.crs(), self.project)
        for cell in cells.getFeatures():
            centre = to_drawn.transform(cell.geometry().centroid().asPoint())
            people += cell["population"] * shape.geometry().contains(centre)
        self.assertAlmostEqual(doses / (0.9 * people), 1, places=4)
        averted = by_zone(treated, "infections_averted_per_100k")
        self.assertEqual(max(averted, key=averted.get), "Brzeziny")
        attack = by_zone(baseline, "attack_rate")
        self.assertTrue(attack["Łęczyca"] < 0.11 and 0.5 < attack["Brzeziny"] < 0.6, attack)
        infections = sum(by_zone(baseline, "infections").values()) - results["INFECTIONS"]
        self.assertAlmostEqual(results["INFECTIONS_AVERTED"] / infections, 1, places=4)
        _, outlines, maps = self.group()
        self.assertEqual(outlines[0], "Intervention")
        self.assertIn("averted", maps[0].renderer().rootRule().children()[0].label())
        self.export("comparison-layout")

        moved = shutil.copytree(Path(results["OUTPUT"], "inputs"), self.out / "moved")
        files = {
            "SCENARIO": str(moved / "baseline.toml"),
            "OTHER": str(moved / "intervention.toml"),
        }
        again = self.run_tool("scenario", **files, LOAD=False)
        self.assertEqual(again["INFECTIONS_AVERTED"], results["INFECTIONS_AVERTED"])
        self.assertEqual(len(self.project.layoutManager().layouts()), 1)

    def test_scenario_file_of_cities_in_a_model_feeds_another_tool(self):
        self.out.mkdir(parents=True)
        (file := self.out / "miasta ż.toml").write_text('[region]\ncountry = "Fiji"\n[cities]\n')
        settings = "days = 30\nzones.builtin=provinces\ncities.min_population=5000"
        source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm()
        first = QgsProcessingModelChildAlgorithm("geoepi:scenario")
        first.setChildId("run")
        for name, value in {"SCENARIO": file, "SETTINGS": settings, "OUTPUT": self.out}.items():
            first.addParameterSources(name, [source.fromStaticValue(str(value))])
        second = QgsProcessingModelChildAlgorithm("native:savefeatures")
        second.addParameterSources("INPUT", [source.fromChildOutput("run", "ZONE_RESULTS")])
        second.addParameterSources("OUTPUT", [source.fromStaticValue(str(self.out / "z.csv"))])
        for child in (first, second):
            model.addChildAlgorithm(child)
        self.run_tool(model)
        self.assertEqual(len(rows_of(self.out / "miasta-ż/totals.csv")), 31)
        self.assertEqual(
            len(rows_of(self.out / "z.csv")), len(rows_of(self.out / "miasta-ż/zones.csv"))
        )
        self.assertTrue(self.group()[2][0].temporalProperties().isActive())
        # Fiji lies across the antimeridian, and is not as wide as the world.
        width = self.project.layoutManager().layouts()[0].itemById("map").extent().width()
        self.assertTrue(400e3 < width < 2000e3, width)
        self.export("cities-layout")

    def test_forecast_from_a_table_equals_the_command_lines(self):
        table = QgsVectorLayer(str(DATA / "zachorowania ż.csv"), "Zachorowania", "ogr")
        self.project.addMapLayer(table)
        columns = {"TABLE_DATE": "tydzień", "TABLE_ZONE": "powiat", "TABLE_COUNT": "liczba"}
        results = self.run_tool("forecast", **self.counted, **columns, TABLE=table.id(), WEEKS=2)
        (typed := DATA / "typed-forecast.toml").write_text(
            """model.preset = "seasonal-influenza"
            [zones]
            file = "powiaty łódzkie.shp"
            name = "nazwa"
            id = "kod"
            population = "ludność"
            [observed]
            file = "zachorowania ż.csv"
            date = "tydzień"
            zone = "powiat"
            cases = "liczba"
            """,
            encoding="utf-8",
        )
        command_line(
            "forecast", typed, "--as-of=2026-03-15", "--weeks=2", "--out", self.out / "typed"
        )
        self.assertTrue(rows_of(results["FORECAST"]) == rows_of(self.out / "typed/forecast.csv"))
        headings = [m.renderer().rootRule().children()[0].label() for m in self.group()[2]]
        for heading, words in zip(
            headings, ["trend", "to 2026-03-22", "chance", "Rt", "then"], strict=True
        ):
            self.assertIn(words, heading)
        end = self.project.timeSettings().temporalRange().end()
        self.assertEqual(end.toString("yyyy-MM-dd"), "2026-03-30")
        self.export("forecast-layout")

    def test_forecast_from_points_counts_them_where_they_lie(self):
        cases = QgsVectorLayer(str(DATA / "przypadki.gpkg"), "Przypadki", "ogr")
        self.project.addMapLayer(cases)
        results = self.run_tool(
            "forecast",
            **self.counted,
            TABLE=cases.id(),
            TABLE_DATE="początek",
            SETTINGS="forecast.weeks = 1\n",
        )
        self.assertEqual({row["horizon"] for row in rows_of(results["FORECAST"])}, {"0"})
        kept = Path(results["OUTPUT"], "inputs/further-settings.txt")
        self.assertEqual(kept.read_text(), "forecast.weeks = 1\n")
        weeks = rows_of(DATA / "zachorowania ż.csv")
        last = [float(row["liczba"]) for row in weeks if row["tydzień"] == "2026-03-15"]
        self.assertEqual(
            by_zone(results["OUTPUT"], "observed_cases"), dict(zip(PEOPLE, last, strict=True))
        )

    def test_cancel_loses_nothing_and_no_run_replaces_another(self):
        given = self.own | {"RUNS": 3, "DAYS": 30}
        first = Path(self.run_tool("outbreak", **given)["OUTPUT"])
        log = Log(cancel_at="Running the ensemble")
        message = self.refusal("outbreak", log, **given | {"RUNS": 5000, "DAYS": 365})
        self.assertIn("Cancelled. Nothing was saved", message)
        second = Path(self.run_tool("outbreak", **given)["OUTPUT"])
        self.assertEqual(second.name, f"{first.name}-2")
        # geoepi knows a job that it can resume by the bytes of its inputs.
        copies = [next(each.glob("inputs/*.gpkg")).read_bytes() for each in (first, second)]
        self.assertTrue(copies[0] == copies[1])
        self.assertEqual(len(self.project.layoutManager().layouts()), 2)
        groups = self.project.layerTreeRoot().findGroups()
        self.assertEqual([group.isVisible() for group in groups], [True, False])

    def test_missing_geoepi(self):
        from geoepi_qgis.catalogue import catalogue

        nowhere = {"PATH": str(DATA), "HOME": str(DATA)}
        with (
            mock.patch.dict(catalogue(), python=str(DATA / "python")),
            mock.patch.dict(os.environ, nowhere),
        ):
            message = self.refusal("outbreak", COUNTRY="Malta")
        self.assertIn("The geoepi program was not found", message)
        self.assertIn("Locate the geoepi program", message)
        with mock.patch.dict(os.environ, GEOEPI_PROGRAM=sys.executable):
            self.assertIn("No module named geoepi", self.refusal("outbreak", COUNTRY="Malta"))

    def test_bad_inputs(self):
        unplaced = QgsVectorLayer(self.zones.source(), "Bez układu", "ogr")
        unplaced.setCrs(QgsCoordinateReferenceSystem())
        self.project.addMapLayer(unplaced)
        self.out.mkdir(parents=True)
        (file := self.out / "a file").touch()
        cases = [
            ("outbreak", {}, "Choose a country"),
            ("outbreak", {"ZONES": self.selected()}, "has no features to use"),
            ("outbreak", {"ZONES": unplaced.id()}, "'Bez układu' has no coordinate system"),
            ("outbreak", self.own | {"ZONE_NAME": "name"}, "with the field 'name'"),
            ("outbreak", {"COUNTRY": "Malta", "POINT": "510000,420000"}, "not a place on Earth"),
            ("outbreak", {"COUNTRY": "Malta", "PLACE": "Valeta"}, "Did you mean 'Valletta'"),
            ("outbreak", {"COUNTRY": "Malta", "OUTPUT": str(file)}, "Choose another folder"),
            ("prepare", {"COUNTRY": "Malta", "CELL_KM": 0}, '"Cell size (km)" must be greater'),
            ("compare", {"COUNTRY": "Malta", "KIND": "cordon"}, "A cordon needs an area"),
            ("forecast", {"TABLE": self.zones.id()}, "Choose a layer of zones"),
            ("scenario", {"SCENARIO": str(DATA / "absent.toml")}, "no scenario file"),
        ]
        for tool, given, words in cases:
            with self.subTest(words):
                self.assertIn(words, self.refusal(tool, **given))


def start_plugin():
    """Load it with no window, as qgis_process does."""
    with zipfile.ZipFile(ROOT / "geoepi.zip") as archive:
        archive.extractall(PROFILE)
    sys.path.insert(0, str(PROFILE))
    qgis.utils.plugin_paths = [str(PROFILE)]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.pluginMetadata("geoepi_qgis", "hasProcessingProvider") == "yes"
    assert qgis.utils.loadPlugin("geoepi_qgis") and qgis.utils.startProcessingPlugin("geoepi_qgis")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    QgsApplication.processingRegistry().addProvider(native := QgsNativeAlgorithms())
    start_plugin()
    outcome = unittest.main(exit=False, verbosity=2).result
    QgsProject.instance().clear()
    application.exitQgis()
    sys.exit(not outcome.wasSuccessful())
