"""How geoepi speaks to its user: errors, warnings and notes."""

import difflib
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

log = logging.getLogger("geoepi")


class GeoepiError(Exception):
    """A mistake the user can mend. The message names the file or key, the cause and the remedy."""


class GeoepiWarning(UserWarning):
    """The run goes on, but its result may not mean what the user expects."""


@dataclass
class Remarks:
    """What was said during a run, kept for its summary."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


_listening: ContextVar[tuple[Remarks, ...]] = ContextVar("remarks", default=())


@contextmanager
def collect_remarks() -> Iterator[Remarks]:
    """Keep the warnings and notes of a block. Inside it, each is said only once."""
    remarks = Remarks()
    token = _listening.set((*_listening.get(), remarks))
    try:
        yield remarks
    finally:
        _listening.reset(token)


def warn(message: str) -> None:
    """Tell the user of something that may make the result wrong."""
    if _record(message, [remarks.warnings for remarks in _listening.get()]):
        warnings.warn(message, GeoepiWarning, stacklevel=2)


def note(message: str) -> None:
    """Tell the user of a choice that was made for them."""
    if _record(message, [remarks.notes for remarks in _listening.get()]):
        log.info("%s", message)


def _record(message: str, lists: list[list[str]]) -> bool:
    """Add the message to each list, and say whether it is new to all of them."""
    lacking = [said for said in lists if message not in said]
    for said in lacking:
        said.append(message)
    return len(lacking) == len(lists)


def suggest(wrong: str, valid: Iterable[str], most: int = 3) -> str:
    """Return " Did you mean ...?" with the valid names nearest to a wrong one, or ""."""
    by_lower = {name.lower(): name for name in valid}
    near = difflib.get_close_matches(wrong.lower(), by_lower, n=most, cutoff=0.6)
    if not near:
        return ""
    return " Did you mean " + " or ".join(f"'{by_lower[name]}'" for name in near) + "?"
