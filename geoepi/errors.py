"""How geoepi speaks to its user: errors, warnings and notes."""

import difflib
import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

log = logging.getLogger("geoepi")

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class GeoepiError(Exception):
    """A mistake the user can mend. The message names the file or key, the cause and the remedy."""


class GeoepiWarning(UserWarning):
    """The run goes on, but its result may not mean what the user expects."""


@dataclass
class Remarks:
    """What was said during a run, kept for its summary."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    silent: bool = False


_listening: ContextVar[tuple[Remarks, ...]] = ContextVar("remarks", default=())


@contextmanager
def collect_remarks(*, silent: bool = False) -> Iterator[Remarks]:
    """Keep the warnings and notes of a block. Inside it, each is said only once.

    From a silent block, nothing reaches the user or the blocks round it.
    """
    remarks = Remarks(silent=silent)
    token = _listening.set((remarks,) if silent else (*_listening.get(), remarks))
    try:
        yield remarks
    finally:
        _listening.reset(token)


def warn(message: str, *, once_by_wording: bool = False) -> None:
    """Tell the user of something that may make the result wrong.

    `once_by_wording` drops a warning that differs from an earlier one in its numbers alone.
    """
    lists = [remarks.warnings for remarks in _listening.get()]
    if once_by_wording and lists and _wording(message) in map(_wording, lists[-1]):
        return
    if _record(message, lists):
        warnings.warn(message, GeoepiWarning, stacklevel=2)


def note(message: str) -> None:
    """Tell the user of a choice that was made for them."""
    if _record(message, [remarks.notes for remarks in _listening.get()]):
        log.info("%s", message)


def _wording(message: str) -> str:
    return re.sub(r"\d[\d.,]*", "", message)


def _record(message: str, lists: list[list[str]]) -> bool:
    """Add the message to each list, and say whether the user is yet to hear it."""
    lacking = [said for said in lists if message not in said]
    for said in lacking:
        said.append(message)
    return len(lacking) == len(lists) and not any(remarks.silent for remarks in _listening.get())


def printable(text: str) -> str:
    """Text without the characters that would command a terminal, or that XML forbids."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def suggest(wrong: str, valid: Iterable[str], most: int = 3) -> str:
    """Return " Did you mean ...?" with the valid names nearest to a wrong one, or ""."""
    by_lower = {name.lower(): name for name in valid}
    near = difflib.get_close_matches(wrong.lower(), by_lower, n=most, cutoff=0.6)
    if not near:
        return ""
    return " Did you mean " + " or ".join(f"'{by_lower[name]}'" for name in near) + "?"
