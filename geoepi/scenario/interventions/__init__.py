"""The [[intervention]] tables: what is done, when and where."""

from geoepi.scenario.interventions.base import Area, Intervention
from geoepi.scenario.interventions.contacts import (
    ContactReduction,
    Cordon,
    Isolation,
    OnContacts,
    Quarantine,
    TransmissionFactor,
    TravelRestriction,
)
from geoepi.scenario.interventions.vaccination import Vaccination, bands_in, problems_of

__all__ = [
    "KINDS",
    "Area",
    "ContactReduction",
    "Cordon",
    "Intervention",
    "Isolation",
    "OnContacts",
    "Quarantine",
    "TransmissionFactor",
    "TravelRestriction",
    "Vaccination",
    "bands_in",
    "problems_of",
]

KINDS = (
    Vaccination,
    ContactReduction,
    TransmissionFactor,
    TravelRestriction,
    Isolation,
    Cordon,
    Quarantine,
)
