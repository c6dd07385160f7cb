"""The models. They see arrays only."""

from geoepi.models.base import ModelSettings
from geoepi.models.commuter_seir import CommuterSeir
from geoepi.models.graph_sis import GraphSis
from geoepi.models.individuals import Individuals
from geoepi.models.matched_sir import MatchedSir
from geoepi.models.pushdown import Pushdown

# The first is the default.
KINDS: tuple[type[ModelSettings], ...] = (CommuterSeir, GraphSis, Pushdown, Individuals, MatchedSir)
