"""A whole scenario: its tables, how they must agree, and its file."""

import datetime
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    SerializeAsAny,
    ValidationError,
    model_validator,
)

from geoepi import models
from geoepi.errors import GeoepiError
from geoepi.limits import MAX_RUNS
from geoepi.mobility import settings as mobility_kinds
from geoepi.models.base import ModelSettings
from geoepi.models.vaccines import Vaccine
from geoepi.scenario import interventions, messages, overrides, parsing, saved
from geoepi.scenario.checks import disagreements
from geoepi.scenario.dotted_keys import DRAWN, LISTS, locate, with_lists
from geoepi.scenario.fields import Date, Days, JointSample, Ranges, ShareByPlace, day_of
from geoepi.scenario.forecast import ForecastSettings
from geoepi.scenario.interventions import Intervention, Vaccination
from geoepi.scenario.shipped import is_example
from geoepi.scenario.tables import Burden, Calibration, Landmark, Observed, Outbreak, Output, Season
from geoepi.settings import LocalPath, Settings, as_list, by_kind, local_path, plain_key
from geoepi.space.ages.settings import AgeSettings
from geoepi.space.settings import CitySettings, RegionSettings, ZoneSettings

FORMAT = 1
STATE_FILE = "state.nc"
_AnyModel = Annotated[SerializeAsAny[ModelSettings], by_kind(*models.KINDS)]
_AnyMobility = Annotated[
    SerializeAsAny[mobility_kinds.MobilitySettings], by_kind(*mobility_kinds.KINDS)
]
_AnyIntervention = Annotated[
    SerializeAsAny[Intervention], by_kind(*interventions.KINDS, first_is_default=False)
]


def _cities_if_needed(given: dict[str, Any]) -> CitySettings | None:
    has_patches = (zones := given.get("zones")) and zones.patches
    return None if has_patches or "lattice" in given["model"].spaces else CitySettings()


def _state_file(path: Path) -> Path:
    return path if path.suffix.lower() == ".nc" or path.is_file() else path / STATE_FILE


class Scenario(Settings):
    """What to simulate. It takes the keys of a scenario file, with a dict for each table.

    Raises
    ------
    GeoepiError
        If a key is unknown, a value is wrong, or tables disagree.

    Examples
    --------
    >>> geoepi.Scenario(days=120, region={"country": "Kenya"}, model={"r0": 1.8}).model.kind
    'commuter-seir'
    """

    format: int = Field(default=FORMAT, description="The version of the scenario format.")
    name: str = Field(default="", description="The title of maps and reports.")
    start: Date = Field(
        default_factory=datetime.date.today, description="The date of day 0. Left out, today."
    )
    days: Days = Field(default=365, description="The last day of the run, counted from the start.")
    random_seed: int = Field(
        default=1, description="One seed gives one result, on any number of cores."
    )
    runs: Annotated[int, Field(ge=1, le=MAX_RUNS)] = Field(
        default=1,
        description="How many runs to make. More than one is an ensemble, with intervals.",
    )
    prior_immunity: ShareByPlace = Field(
        default=0.0,
        description="The share of everybody who is immune on day 0, perhaps by age and place.",
    )
    precision: Literal["double", "single"] = Field(
        default="double",
        description="How exactly continuous counts of people are worked out. Single saves time "
        "and memory on large lattices, and changes totals by less than 0.1%.",
    )
    start_from: Annotated[LocalPath, AfterValidator(_state_file)] | None = Field(
        default=None,
        description="A saved state to go on from: a state.nc, or the output folder that holds it.",
    )

    model: _AnyModel = Field(
        default=models.KINDS[0].model_validate({}), description="The model and its disease."
    )
    region: RegionSettings = Field(
        default=RegionSettings(), description="The place, its population and its cells."
    )
    zones: ZoneSettings | None = Field(
        default=None, description="Areas to report by, such as provinces."
    )
    cities: CitySettings | None = Field(
        default_factory=_cities_if_needed,
        description="Run on a graph of cities, and not on a lattice.",
    )
    ages: AgeSettings | None = Field(
        default=None,
        description="Age bands and their contacts, for a model of compartments. Left out, "
        "one band.",
    )
    mobility: _AnyMobility = Field(
        default=mobility_kinds.Gravity(), description="Where residents spend the day."
    )
    trips: Annotated[list[mobility_kinds.TripTable], BeforeValidator(as_list)] = Field(
        default=[], description="Tables of trips, such as flights, to add to the mobility."
    )
    season: Season | None = Field(
        default=None, description="A yearly rise and fall in transmission."
    )
    outbreak: Annotated[list[Outbreak], BeforeValidator(as_list)] = Field(
        default=[Outbreak()], description="Where and when cases appear."
    )
    intervention: Annotated[list[_AnyIntervention], BeforeValidator(as_list)] = Field(
        default=[], description="What is done against the epidemic, when and where."
    )
    landmark: Annotated[list[Landmark], BeforeValidator(as_list)] = Field(
        default=[], description="Points whose arrival day is reported."
    )
    burden: Burden | None = Field(
        default=None, description="Reported cases, hospital admissions and beds."
    )
    output: Output = Field(default=Output(), description="What a run records and writes.")
    ranges: Ranges = Field(
        default={}, description="Settings that each run draws afresh, evenly between two bounds."
    )
    joint_sample: JointSample = Field(
        default={},
        description="Settings that vary together, each with a list of values. Each run takes one "
        "row, in turn. Calibration writes it, with its estimates first.",
    )
    observed: Annotated[list[Observed], BeforeValidator(as_list)] = Field(
        default=[], description="Tables of reported cases, admissions or deaths."
    )
    forecast: ForecastSettings | None = Field(
        default=None, description="How forecasts follow the observed counts."
    )
    calibration: Calibration | None = Field(
        default=None, description="Observed cases, and the settings to fit to them."
    )

    _origin: saved.Origin = PrivateAttr(default=saved.Origin())

    def __init__(self, **tables: Any) -> None:
        self._load(tables, Path(), "")

    # Tells pydantic that this __init__ adds nothing to validation, so it is not called again.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read a scenario file.

        Parameters
        ----------
        path
            A TOML file. The paths in it are relative to it.

        Returns
        -------
        Scenario
            Named after the file, unless it gives a name.

        Raises
        ------
        GeoepiError
            If the file is missing or is not a valid scenario.

        Examples
        --------
        >>> _ = Path("flu.toml").write_text("days = 90")
        >>> geoepi.Scenario.from_file("flu.toml").name
        'flu'
        """
        return cls._from_file(Path(path), ())

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """Read a scenario from text.

        Parameters
        ----------
        text
            TOML. The paths in it are relative to the working folder.

        Returns
        -------
        Scenario
            With the defaults for what the text leaves out.

        Raises
        ------
        GeoepiError
            If the text is not a valid scenario.

        Examples
        --------
        >>> geoepi.Scenario.from_toml("days = 90").days
        90
        """
        scenario = cls(**parsing.parse(saved.with_inputs_found(text, Path()), "The scenario"))
        scenario._origin = saved.Origin.of(text)
        return scenario

    def to_toml(self) -> str:
        """Write the scenario as text.

        Returns
        -------
        str
            TOML, with every default filled in, and full paths.

        Examples
        --------
        >>> "days = 365" in geoepi.Scenario().to_toml()
        True
        """
        tables = _for_toml(self.model_dump(exclude_none=True))
        # A default that follows a ranged setting must be free to follow it again.
        for key, bounds in self.varied.items():
            table, chosen = (
                locate(tables, key)[0],
                locate(overrides.given(self), key)[0],
            )
            for bound in bounds:
                varied = locate(_for_toml(self.with_settings({key: bound}).model_dump()), key)[0]
                for name in [name for name in table.keys() - chosen if table[name] != varied[name]]:
                    del table[name]
        empty = [key for key in (*LISTS[1:], *DRAWN) if not tables[key]]
        return tomli_w.dumps(
            {key: with_lists(value) for key, value in tables.items() if key not in empty}
        )

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """Make a copy with some settings changed.

        Parameters
        ----------
        changes
            New values by dotted key. None removes a key. `intervention.2.coverage` is a key of the
            second intervention.

        Returns
        -------
        Scenario
            The copy. Defaults follow the new values.

        Raises
        ------
        GeoepiError
            If a key is unknown, a value is wrong, or tables disagree.

        Examples
        --------
        >>> geoepi.Scenario().with_settings({"model.beta": 0.4}).model.beta
        0.4
        """
        raw = overrides.given(self) | {"start": self.start}
        changes = overrides.with_tables_replaced(raw, changes)
        changed = type(self)(**overrides.changed(self, raw, changes))
        changed._origin = self._origin
        # A start that nobody chose stays what it was, but still gives way to a saved state's.
        if "start" not in self.model_fields_set | set(map(plain_key, changes)):
            changed.model_fields_set.discard("start")
        return changed

    @property
    def varied(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each setting that differs from run to run."""
        return self.ranges | {key: (min(v), max(v)) for key, v in self.joint_sample.items()}

    @property
    def state_day(self) -> int | None:
        """The day on which the run saves its state, however it was given."""
        return day_of(self.output.state_day, self.output.state_date, self.start)

    @property
    def bands(self) -> tuple[float, ...]:
        """The lower edge of each age band."""
        return tuple(self.ages.bands) if self.ages else (0.0,)

    @property
    def vaccines(self) -> list[Vaccine]:
        """The different vaccines that are given, in a model that has a status for each."""
        campaigns = [each for each in self.intervention if isinstance(each, Vaccination)]
        given = [each.vaccine(self.start) for each in campaigns] if self.model.has_groups else []
        return [*dict.fromkeys(given)]

    @property
    def vaccine_leak(self) -> float | None:
        """How susceptible compartment V is, against S. None if the scenario needs no V."""
        for action in [] if self.model.has_groups else self.intervention:
            if isinstance(action, Vaccination):
                return 1 - action.efficacy if action.leaky else 0.0
        return None

    def setting(self, key: str) -> Any:
        """Look one setting up.

        Parameters
        ----------
        key
            A dotted key, as for `with_settings`.

        Returns
        -------
        Any
            Its value, or None if it has none.

        Raises
        ------
        GeoepiError
            If the key does not say which entry of a list it means.

        Examples
        --------
        >>> geoepi.Scenario().setting("model.latent_days")
        2
        """
        table, _, last = locate(self.model_dump(), key)
        return table.get(last)

    @classmethod
    def _from_file(cls, path: Path, children: tuple[Path, ...]) -> Self:
        from geoepi.ingest.text import read_text

        if not path.is_file():
            remedy = "`geoepi init` writes one"
            if is_example(path):
                remedy = "`geoepi examples` copies it here, with the other examples"
            raise GeoepiError(f"There is no scenario file {path}. {remedy}.")
        if path.resolve() in children:
            raise GeoepiError(f"{path.name} extends itself. Remove one `extends`.")
        text, origin = saved.with_inputs_found(read_text(path), path.parent), None
        raw = parsing.parse(text, path.name)
        if base := next((raw.pop(key) for key in list(raw) if plain_key(key) == "extends"), None):
            try:
                base = local_path(base, path.parent)
            except ValueError as error:
                raise GeoepiError(f"{path.name}: extends {error}.") from None
            parent = cls._from_file(base, (*children, path.resolve()))
            raw, origin = overrides.extended(parent, raw), parent._origin
        stand_in = "" if any(plain_key(key) == "name" for key in raw) else path.stem
        if stand_in:
            raw["name"] = stand_in
        scenario = cls.__new__(cls)
        scenario._load(raw, path.parent, f"{path.name}: ")
        scenario._origin = replace(saved.Origin.of(text, path, origin), stand_in_name=stand_in)
        return scenario

    def _load(self, raw: Mapping[str, Any], folder: Path, source: str) -> None:
        if isinstance(raw.get("format"), int) and raw["format"] > FORMAT:
            raise GeoepiError(f"{source}Format {raw['format']} is from a newer geoepi. Upgrade it.")
        try:
            context = {"folder": folder}
            self.__pydantic_validator__.validate_python(raw, self_instance=self, context=context)
        except ValidationError as error:
            raise GeoepiError(
                source + messages.explain(error, overrides.keys_of(type(self)))
            ) from None

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if problem := next(disagreements(self), None):
            raise ValueError(problem)
        return self


def _for_toml(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_toml(item) for item in value]
    return value.as_posix() if isinstance(value, Path) else value
