"""Changes to a scenario that name both a whole table and its keys. They act in their order."""

from collections.abc import Mapping
from typing import Any

from geoepi.errors import GeoepiError
from geoepi.scenario import overrides
from geoepi.settings import as_list, plain_key


def with_tables_replaced(raw: overrides.Raw, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Clear or replace in `raw` each table whose keys are then set, and give the other changes."""
    left: dict[str, Any] = {}
    for key, value in changes.items():
        section, _, rest = key.strip().partition(".")
        section = plain_key(section)
        if not rest:
            left = {k: v for k, v in left.items() if plain_key(k.partition(".")[0]) != section}
        for whole in [each for each in left if rest and plain_key(each) == section]:
            table = overrides.given(left.pop(whole))
            is_list = section in overrides.LISTS and table is not None
            raw[section] = as_list(table) if is_list else table
        for earlier in [each for each in left if key.lower().startswith(f"{each.lower()}.")]:
            fate = "removed" if left[earlier] is None else "given whole"
            raise GeoepiError(f"'{key}' is a key of {earlier}, which is {fate}. Keep one of them.")
        left[key] = value
    return left
