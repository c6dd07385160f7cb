"""The models. They see arrays only."""

from geoepi.models.base import ModelSettings
from geoepi.models.commuter_seir.model import CommuterSeir
from geoepi.models.graph_sis import GraphSis
from geoepi.models.individuals.model import Individuals
from geoepi.models.matched_sir.model import MatchedSir
from geoepi.models.pushdown.model import Pushdown

# The first is the default.
KINDS: tuple[type[ModelSettings], ...] = (CommuterSeir, GraphSis, Pushdown, Individuals, MatchedSir)
