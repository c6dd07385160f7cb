"""What the tools ask for, and the scenario key that each answer becomes."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Parameter:
    """One input of a tool. Its help, limits and default are those of its `key` in geoepi."""

    name: str
    label: str
    # What QGIS asks for it with: see `definitions`.
    kind: str
    # A key of the scenario. One of a [model] or an [[intervention]] begins with that table's kind.
    key: str = ""
    # Help that goes with the key's, or with `own_help` stands for it.
    note: str = ""
    own_help: bool = False
    default: object = None
    required: bool = False
    advanced: bool = False
    # Of a field: the parameter that has its layer.
    parent: str = ""
    choices: tuple[str, ...] = ()


# By kind of intervention: the key that STRENGTH sets.
STRENGTHS = {
    "vaccination": "coverage",
    "contact-reduction": "reduction",
    "travel-restriction": "reduction",
    "isolation": "share",
    "cordon": "escape",
}

COUNTRY = Parameter(
    "COUNTRY",
    "Country",
    "country",
    "region.country",
    "The country to simulate. It is enough by itself: geoepi has its outline, provinces and ages, "
    "and a rough estimate of where its people live.",
    own_help=True,
)
BOUNDARY = Parameter(
    "BOUNDARY",
    "Region (in place of the whole country)",
    "polygons",
    "region.boundary",
    "Polygons that outline the region. Tick 'Selected features only' to use a part of a layer.",
    own_help=True,
)
POPULATION = Parameter(
    "POPULATION",
    "Population raster",
    "raster",
    "region.population",
    "Such as WorldPop or GPW. Without one, the population is a rough estimate from towns.",
    own_help=True,
)
ZONES = Parameter(
    "ZONES",
    "Zones to report by",
    "places",
    "zones.file",
    "Such as districts, or towns as points. With no country or region, they are the region too. "
    "Left out, a whole country is reported by its built-in provinces.",
    own_help=True,
)
ZONE_NAME = Parameter("ZONE_NAME", "Zones' names", "field", "zones.name", parent="ZONES")
ZONE_ID = Parameter("ZONE_ID", "Zones' ids", "field", "zones.id", parent="ZONES", advanced=True)
ZONE_POPULATION = Parameter(
    "ZONE_POPULATION", "Zones' population", "field", "zones.population", parent="ZONES"
)
CELL_KM = Parameter("CELL_KM", "Cell size (km)", "number", "region.cell_km", advanced=True)
UNITS = Parameter("UNITS", "The raster's units", "choice", "region.units", advanced=True)
TITLE = Parameter("TITLE", "Title", "text", "name", "It also names the results' folder and group.")
DISEASE = Parameter(
    "DISEASE",
    "Disease",
    "disease",
    "compartments.preset",
    "One of geoepi's built-in diseases.",
    own_help=True,
    default="seasonal-influenza",
    required=True,
)
SEED = Parameter("SEED", "Random seed", "integer", "random_seed", advanced=True)
LOAD = Parameter(
    "LOAD",
    "Add the results and a print layout to the project",
    "boolean",
    note="Turn it off to write the files alone, as in a long batch.",
    default=True,
)
OUTPUT = Parameter(
    "OUTPUT",
    "Folder for results",
    "folder",
    note="Each run gets a new folder inside it, so nothing is ever replaced. QGIS deletes a "
    "temporary folder when it closes.",
    required=True,
)
SETTINGS = Parameter(
    "SETTINGS",
    "Further settings",
    "lines",
    note="Any keys of a scenario, one on each line, such as mobility.kind=radiation. Give files by "
    "their full paths.",
    advanced=True,
)
SAVING = (LOAD, OUTPUT)
FINISHING = (TITLE, SETTINGS, *SAVING)

LANDSCAPE = (
    BOUNDARY,
    POPULATION,
    ZONES,
    ZONE_NAME,
    replace(ZONE_POPULATION, advanced=True),
    ZONE_ID,
    UNITS,
    CELL_KM,
)
EPIDEMIC = (
    Parameter(
        "IMMUNITY",
        "Share already immune (0 to 1)",
        "share",
        "prior_immunity",
        "The share of everybody who is immune on day 0, by vaccination or earlier infection.",
        own_help=True,
    ),
    Parameter(
        "POINT",
        "Where it starts",
        "point",
        note="Press the button beside it, and click on the map. Left out, the largest town.",
    ),
    Parameter("INFECTED", "First cases", "number", "outbreak.infected", "Left out, 20."),
    Parameter("START", "Start date", "date", "start"),
    Parameter("DAYS", "Days", "integer", "days"),
    Parameter("PLACE", "Where it starts, by name", "text", "outbreak.place", advanced=True),
    Parameter(
        "IMMUNITY_FIELD",
        "Share already immune, by zone",
        "field",
        note="The zones' column of shares or percentages. It needs their names or ids too.",
        parent="ZONES",
        advanced=True,
    ),
    Parameter("R0", "R0", "number", "compartments.r0", "Left out, the disease's.", advanced=True),
    Parameter(
        "RUNS",
        "Runs",
        "integer",
        "runs",
        "An ensemble counts whole people, so an outbreak can die out by chance.",
        advanced=True,
    ),
    SEED,
)
INTERVENTION = (
    Parameter(
        "KIND",
        "Intervention",
        "choice",
        note="What is done. A cordon needs an area.",
        default="vaccination",
        required=True,
        choices=tuple(STRENGTHS),
    ),
    Parameter(
        "STRENGTH",
        "Coverage or reduction (0 to 1)",
        "share",
        note="The share of residents vaccinated, of contacts or trips cut, of cases isolated, or "
        "of transmission stopped at a cordon.",
        default=0.6,
        required=True,
    ),
    Parameter(
        "AREA",
        "Area of the intervention",
        "polygons",
        "intervention.polygon",
        "It acts in the cells whose centres lie in these polygons. Select some features of a "
        "layer, or draw them with Plugins, geoepi, Draw an area. Left out, everywhere.",
        own_help=True,
    ),
    Parameter("FIRST_DAY", "First day of the intervention", "integer", "intervention.start_day"),
    Parameter(
        "DURATION",
        "Days of the intervention",
        "integer",
        "intervention.duration_days",
        "Left out, all doses are given on the first day, and other interventions never end.",
    ),
    Parameter(
        "AGES",
        "Ages vaccinated",
        "text",
        "vaccination.ages",
        "Put commas between them. Left out, all.",
        advanced=True,
    ),
    Parameter(
        "EFFICACY", "Vaccine efficacy (0 to 1)", "share", "vaccination.efficacy", advanced=True
    ),
)
FORECAST = (
    Parameter(
        "TABLE",
        "Table of counts",
        "table",
        "observed.file",
        "A layer of points may stand for a line list, and is counted in the zones where they lie.",
        required=True,
    ),
    Parameter("TABLE_DATE", "Its dates", "field", "observed.date", parent="TABLE"),
    Parameter("TABLE_ZONE", "Its zones", "field", "observed.zone", parent="TABLE"),
    Parameter("TABLE_COUNT", "Its counts", "field", "observed.cases", parent="TABLE"),
    Parameter(
        "MEASURE",
        "What it counts",
        "choice",
        "observed.measure",
        "Cases, hospital admissions or deaths.",
        own_help=True,
        required=True,
    ),
    replace(
        ZONES,
        label="Zones",
        note="Polygons or points, which the table names. Left out, the country's provinces.",
    ),
    ZONE_NAME,
    replace(ZONE_ID, advanced=False),
    ZONE_POPULATION,
    replace(COUNTRY, note="Needed only if there are no zones."),
    POPULATION,
    Parameter("AS_OF", "Last date to use", "date", "forecast.as_of"),
    Parameter("WEEKS", "Weeks to forecast", "integer", "forecast.weeks"),
    Parameter("COUNTS", "Kind of counts", "choice", "observed.counts", advanced=True),
    Parameter("DATED_BY", "A week's date is its", "choice", "observed.dated_by", advanced=True),
    Parameter("MISSING", "Dates with no row", "choice", "observed.missing", advanced=True),
    Parameter(
        "UNKNOWN", "Rows that match no zone", "choice", "observed.unknown_ids", advanced=True
    ),
    Parameter(
        "THRESHOLD", "Threshold per 100,000", "number", "forecast.threshold_per_100k", advanced=True
    ),
    UNITS,
    SEED,
)
SCENARIO_FILE = (
    Parameter(
        "SCENARIO",
        "Scenario file",
        "scenario",
        note="A TOML file, such as one that another of these tools left in its inputs folder.",
        required=True,
    ),
    Parameter(
        "OTHER",
        "Scenario to compare with it",
        "scenario",
        note="Both are run on the same random numbers, and the first is the baseline.",
    ),
    Parameter(
        "COMMAND",
        "What to do",
        "choice",
        note="Run it, or forecast from its [observed] table.",
        default="run",
        required=True,
        choices=("run", "forecast"),
    ),
    replace(SETTINGS, advanced=False),
)
