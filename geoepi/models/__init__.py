"""The models. They see arrays only."""

from geoepi.models.base import ModelSettings
from geoepi.models.commuter_seir.settings import CommuterSeir
from geoepi.models.compartments.settings import Compartments
from geoepi.models.graph_sis import GraphSis
from geoepi.models.individuals.settings import Individuals
from geoepi.models.matched_sir.settings import MatchedSir
from geoepi.models.pushdown.settings import Pushdown

# The first is the default.
KINDS: tuple[type[ModelSettings], ...] = (
    CommuterSeir,
    GraphSis,
    Pushdown,
    Individuals,
    MatchedSir,
    Compartments,
)
