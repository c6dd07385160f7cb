"""The user's own contact matrices: fitted to the bands, and checked against the pyramid."""

import numpy as np

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.table.contacts import read_contacts
from geoepi.space.ages.pyramid import Pyramid
from geoepi.space.ages.settings import ALL, ContactFile, Matrix

# Surveys are never quite reciprocal, so only a larger mismatch is worth a warning.
_FAR_FROM_RECIPROCAL = 0.3
_NOTICEABLE = 0.1


def own_contacts(given: dict[str, Matrix | ContactFile], pyramid: Pyramid) -> dict[str, Floats]:
    """Each setting's matrix. One that is in the scenario's bands is used exactly as given."""
    contacts = {
        name: _from_file(matrix, pyramid) if isinstance(matrix, ContactFile) else np.array(matrix)
        for name, matrix in given.items()
    }
    total, shares = np.sum(list(contacts.values()), axis=0), pyramid.shares
    if not total.any():
        raise GeoepiError("ages.contacts are all 0, so nobody meets anybody. Give some contacts.")
    turned = [name for name, matrix in contacts.items() if _looks_transposed(matrix, shares)]
    if turned:
        which = "" if turned == [ALL] else f" for {' and '.join(turned)}"
        warn(
            f"ages.contacts{which} fit the region's ages far better with rows and columns "
            "swapped. Each row must hold the contacts that one person of its band makes. They are "
            "used as given."
        )
    elif (gap := mismatch(total, shares)) > _FAR_FROM_RECIPROCAL:
        warn(
            f"ages.contacts are far from reciprocal: with the region's ages, two bands' counts of "
            f"their meetings differ from the mean of both by {gap:.0%}. They may be for another "
            "population, and are used as given."
        )
    return contacts


def mismatch(contacts: Floats, shares: Floats) -> float:
    """How far two bands' counts of their meetings are from their mean: 0 if reciprocal, up to 1."""
    meetings = shares[:, None] * contacts
    between = meetings.sum() - meetings.trace()
    return float(np.abs(meetings - meetings.T).sum() / (2 * between)) if between > 0 else 0.0


def _looks_transposed(contacts: Floats, shares: Floats) -> bool:
    return mismatch(contacts, shares) > max(_NOTICEABLE, 2 * mismatch(contacts.T, shares))


def _from_file(file: ContactFile, pyramid: Pyramid) -> Floats:
    name, bands = file.file.name, list(pyramid.bands)
    found = read_contacts(file.file, sheet=file.sheet, encoding=file.encoding, decimal=file.decimal)
    if found.edges is None and len(found.contacts) != len(bands):
        raise GeoepiError(
            f"{name} has {len(found.contacts)} rows, and [ages] has {len(bands)} bands. Head its "
            "columns with their ages, such as 0-4 and 75+, so that they can be regrouped."
        )
    if found.edges is None or found.edges == bands:
        return found.contacts
    if split := [edge for edge in bands if edge not in found.edges]:
        warn(
            f"{name} has no age group that starts at {split[0]:g}, as a band does. The group is "
            "split, and its people are taken to have the same contacts."
        )
    else:
        note(f"The {len(found.edges)} age groups of {name} are joined into {len(bands)} bands.")
    fine = pyramid.cut_at(found.edges)
    return fine.in_bands(fine.sliced(found.contacts, found.edges), reciprocal=False)
