"""Fit the gravity law to observed flows, and score a law against them."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special
from scipy.spatial.distance import cdist

from geoepi.compiled import Floats
from geoepi.errors import GeoepiError
from geoepi.mobility.kernels.sparse import scale_rows
from geoepi.mobility.laws import SHORTEST_KM, Law, destination_shares, gravity, radiation
from geoepi.space.base import along_ground_km

MAX_PLACES = 5000


@dataclass(frozen=True)
class MobilityFit:
    """The first three are keys of [mobility]. A CPC is the common part of commuters, 0 to 1."""

    population_exponent: float
    distance_exponent: float
    commuter_share: float
    gravity_cpc: float
    radiation_cpc: float


def common_part(first: sparse.csr_array, second: sparse.csr_array) -> float:
    return float(2 * first.minimum(second).sum() / (first.sum() + second.sum()))


def fit_laws(points_km: Floats, people: Floats, flows: sparse.csr_array) -> MobilityFit:
    """By maximum likelihood of where commuters go, given how many leave each place."""
    if not 3 <= people.size <= MAX_PLACES or not flows.sum():
        raise GeoepiError(f"Fitting needs flows between 3 to {MAX_PLACES:,} populated places.")
    leaving, seen = flows.sum(axis=1), flows.tocoo()
    log_km = np.log(np.maximum(along_ground_km(cdist(points_km, points_km)), SHORTEST_KM))
    log_people = np.log(people)
    mean_people = np.average(log_people[seen.col], weights=seen.data)
    mean_km = np.average(log_km[seen.row, seen.col], weights=seen.data)

    def negative_log_likelihood(exponents: Floats) -> float:
        pull = exponents[0] * log_people - exponents[1] * log_km
        np.fill_diagonal(pull, -np.inf)
        everywhere = np.average(special.logsumexp(pull, axis=1), weights=leaving)
        return float(everywhere - exponents[0] * mean_people + exponents[1] * mean_km)

    best = optimize.minimize(
        negative_log_likelihood, [1.0, 2.0], bounds=[(0, 10)] * 2, method="L-BFGS-B"
    ).x

    def score(law: Law) -> float:
        shares = destination_shares(points_km, people, law, candidates=people.size)
        return common_part(scale_rows(shares, leaving), flows)

    share = float(leaving.sum() / people.sum())
    return MobilityFit(
        float(best[0]), float(best[1]), share, score(gravity(*best)), score(radiation)
    )
