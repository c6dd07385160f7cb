"""Names, other spellings and ids for the provinces that build_provinces.py draws."""

import re
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import pycountry

from geoepi.ingest.names import fold

CORRECTIONS = tomllib.loads(
    Path(__file__).with_name("province_corrections.toml").read_text(encoding="utf-8")
)
LOCAL_COLUMNS = ["name", "name_alt", "name_local", "gn_name", "woe_name"]
LANGUAGES = "ar bn de el en es fa fr he hi hu id it ja ko nl pl pt ru sv tr uk ur vi zh".split()  # noqa: SIM905
# Words for a kind of unit, which people leave out: "województwo mazowieckie" is "Mazowieckie".
GENERIC = re.compile(
    r"\b(provinc(e|ia|ie)|provinz|provinsi|propinsi|regi(on|one|ao)|state|estado|county|district"
    r"|depart(ment|ement|amento)|governorate|prefecture|canton|kanton|voivodeship|wojewodztwo"
    r"|oblast'?|kraj|megye|judetul|zupanija|lan|fylke|parish|emirate|muhafazat|wilayat?|changwat"
    r"|tinh|sheng|ken)( (of|de|del|di|do|da|du))?( |$)"
)
ENGLISH_GENERIC = re.compile(
    r"^(Emirate of|Republic of|Autonomous Republic of|Community of|Canton of) "
    r"| (Voivodeship|Prefecture|State|Zone|Canton|Quarter|Regional Corporation)$"
)


@dataclass
class Unit:
    """A province while it is built. `code` is the source's ISO 3166-2 code, if it has one."""

    name: str
    code: str
    spellings: list[str]
    shapes: list = field(default_factory=list)
    id: str = ""


def correction(table, feature):
    """The entry for a feature in a table of the corrections, or whether a list names it."""
    entries = CORRECTIONS[table]
    keys = feature["adm1_code"], feature["iso_3166_2"], feature["iso_3166_2"].rstrip("~")
    key = next((key for key in keys if key in entries), None)
    return entries.get(key) if isinstance(entries, dict) else key is not None


def region_unit(feature, country):
    """The unit for the region that a feature belongs to."""
    missing = CORRECTIONS["missing_regions"].get(country.iso2, {})
    region = feature["region"] or next(r for r in missing if feature["name"] in missing[r])
    if feature["geonunit"] in ("Scotland", "Wales"):
        region = feature["geonunit"]
    names = [*CORRECTIONS["regions"].get(country.iso2, {}).get(region, []), region]
    # "Bicol (Region V)" is shown as Bicol, and answers to both of its halves.
    name, _, bracketed = names[0].removesuffix(")").partition(" (")
    return Unit(name, "", [*names, bracketed])


def feature_unit(feature, english_names):
    """The unit for one feature. `english_names` counts those of its country."""
    if truth := correction("mislabelled", feature):
        return Unit(truth[1], truth[0], truth[2:])
    columns, name = LOCAL_COLUMNS, feature["name"]
    if english_names[feature["name_en"]] == 1 and not correction("mistranslated", feature):
        columns = [*columns, *(f"name_{language}" for language in LANGUAGES)]
        name = ENGLISH_GENERIC.sub("", feature["name_en"]) or name
    name, *more = correction("names", feature) or [name]
    spellings = [part for column in columns for part in (feature[column] or "").split("|")]
    code = feature["iso_3166_2"]
    is_real = re.fullmatch(r"[A-Z]{2}-(?!X\d\d)[A-Z0-9]{1,3}", code)
    is_real = is_real and not correction("not_iso", feature)
    return Unit(name, code if is_real else "", [*more, *spellings])


def variants(spellings):
    """Each spelling folded, with and without its word for the kind of unit."""
    folded = {fold(spelling) for spelling in spellings}
    return (folded | {GENERIC.sub("", spelling).strip(" ,") for spelling in folded}) - {""}


def current_codes(units, country):
    """The code that ISO 3166-2 gives today to each unit whose name it lists exactly once."""
    listed = list(pycountry.subdivisions.get(country_code=country.iso2) or [])
    if country.iso2 in CORRECTIONS["redrawn"]:
        listed = []
    elif country.iso2 in CORRECTIONS["by_region"]:
        listed = [entry for entry in listed if not entry.parent_code]
    found = []
    for unit in units:
        own = variants([unit.name, *unit.spellings])
        codes = [e.code for e in listed if own & variants([e.name, e.name.partition(" [")[0]])]
        known = CORRECTIONS["current_codes"].get(country.iso2, {})
        found.append(known.get(unit.name) or (codes[0] if len(codes) == 1 else ""))
    return [code if found.count(code) == 1 else "" for code in found]


def assign_ids(units, country):
    """The source's code if it is unique, else today's, else one that cannot pass for ISO's."""
    for unit in units:
        has_codes = pycountry.subdivisions.get(country_code=unit.code[:2] or country.iso2)
        if country.iso2 in CORRECTIONS["codes_reassigned"] or not has_codes:
            unit.code = ""
    given = Counter(unit.code for unit in units)
    for unit, today in zip(units, current_codes(units, country), strict=True):
        if today != unit.code and given[today]:
            today = ""
        slug = re.sub(r"[^a-z0-9]+", "-", fold(unit.name).replace("'", "")).strip("-")
        unique = unit.code if given[unit.code] == 1 else ""
        unit.id = unique or today or f"{country.iso3}.{slug}"
        if not pycountry.subdivisions.get(code=unit.id):
            unit.spellings.append(today)


def labels(units, country):
    """Each unit's id, name and other spellings. A spelling that fits two units is dropped."""
    assign_ids(units, country)
    reserved = Counter(fold(label) for unit in units for label in {unit.id, unit.name})
    if repeated := [label for label, times in reserved.items() if times > 1]:
        raise SystemExit(f"{country.name} has {repeated} twice: add to province_corrections.toml")
    spellings = [variants([unit.name, *unit.spellings]) for unit in units]
    times = Counter(spelling for own in spellings for spelling in own)
    return [
        [unit.id, unit.name, "|".join(sorted(s for s in own - reserved.keys() if times[s] == 1))]
        for unit, own in zip(units, spellings, strict=True)
    ]
