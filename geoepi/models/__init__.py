"""The models, one module each. They see arrays only."""

from geoepi.models.base import ModelSettings
from geoepi.models.commuter_seir import CommuterSeir
from geoepi.models.graph_sis import GraphSis

# The first is the default.
KINDS: tuple[type[ModelSettings], ...] = (CommuterSeir, GraphSis)
