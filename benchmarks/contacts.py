"""How far the built-in estimate of contacts is from Prem's matrices. Needs geoepi[prem].

The estimate's rates were chosen on every other country, in the order of their codes. The rest are
scored here, beside two simpler rules. `--tuning` scores the first half instead.
"""

import sys

import numpy as np

from geoepi.by_age import regrouping
from geoepi.ingest import atlas
from geoepi.space.ages.estimate import estimate_contacts
from geoepi.space.ages.prem import EDGES, read_prem
from geoepi.space.ages.pyramid import Pyramid

R0 = 2.0


def halves():
    """Two lists of countries, each as its name, its pyramid and Prem's matrices."""
    countries = {c.iso3: c for c in atlas.countries() if atlas.has_pyramid(c)}
    cases = []
    for code, (year, matrices) in sorted(read_prem(list(countries)).items()):
        by_year = atlas.pyramid_of(countries[code])
        pyramid = Pyramid.of(EDGES, regrouping([0], EDGES, by_year)[:, 0], by_year)
        if year == 2021:
            cases.append((countries[code].name, pyramid, reciprocal(matrices, pyramid)))
    return cases[::2], cases[1::2]


def reciprocal(matrices, pyramid):
    return {
        name: pyramid.in_bands(pyramid.sliced(matrix, EDGES), reciprocal=True)
        for name, matrix in matrices.items()
    }


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def attack_rates(matrix):
    """The solution of the final-size equation, for a matrix that is scaled to transmission."""
    rates = np.ones(len(matrix))
    for _ in range(300):
        rates = 1 - np.exp(-matrix @ rates)
    return rates


def outcomes(matrices, shares):
    """Shares of meetings, attack rates, and the shares of R and of infections that schools make."""
    total = sum(matrices.values())
    closed, q = total - matrices.get("school", 0), R0 / radius(total)
    meetings, rates = shares[:, None] * total, attack_rates(q * total)
    averted = 1 - shares @ attack_rates(q * closed) / (shares @ rates)
    return meetings / meetings.sum(), rates, 1 - q * radius(closed) / R0, averted


def errors(matrices, truth, shares):
    ours, theirs = outcomes(matrices, shares), outcomes(truth, shares)
    meetings, rates, fall, averted = (a - b for a, b in zip(ours, theirs, strict=True))
    gaps = [np.abs(meetings).sum() / 2, np.abs(rates).mean(), abs(rates[-3:]).mean()]
    return 100 * np.array([*gaps, abs(shares @ rates), abs(fall), abs(averted)])


def main():
    tuning, held_out = halves()
    cases = tuning if "--tuning" in sys.argv else held_out
    mean = {name: np.mean([case[2][name] for case in tuning], axis=0) for name in tuning[0][2]}
    rules = {
        "the estimate": estimate_contacts,
        "proportionate mixing": lambda pyramid: {"all": np.tile(pyramid.shares, (len(EDGES), 1))},
        "one average of Prem's": lambda pyramid: reciprocal(mean, pyramid),
    }
    print(f"{len(cases)} countries, r0 = {R0}. Median error (90th percentile), in points.")
    print("| rule | contacts misplaced | attack rate by age | at 65+ | overall | R | infections |")
    for name, rule in rules.items():
        found = [errors(rule(pyramid), truth, pyramid.shares) for _, pyramid, truth in cases]
        pairs = np.percentile(found, [50, 90], axis=0).T
        print(f"| {name} |", " | ".join(f"{mid:.1f} ({high:.1f})" for mid, high in pairs), "|")
    for name, side in (
        ("Prem's", lambda c: c[2]),
        ("The estimate", lambda c: estimate_contacts(c[1])),
    ):
        effects = [outcomes(side(case), case[1].shares)[2:] for case in cases]
        fall, averted = 100 * np.median(effects, axis=0)
        print(f"{name}: closing schools cuts R by {fall:.0f}% and infections by {averted:.0f}%.")


if __name__ == "__main__":
    main()
