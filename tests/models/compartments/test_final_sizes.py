"""Attack rates by age, against the final size equation."""

import numpy as np
import pandas as pd
import pytest
from declared import mixed, seir
from scipy import optimize

CASES = [
    *("toy", "toy_schools_closed", "toy_susceptibility", "poland_r1.5", "poland_r2.5"),
    *("kenya_r1.5", "kenya_r2.5", "kenya_r2.5_schools_closed"),
]


@pytest.fixture(scope="module")
def expected(data):
    names = ("cases", "contacts", "attack_rates")
    return [pd.read_csv(data.parent / "expected" / "ages" / f"{name}.csv") for name in names]


@pytest.mark.parametrize("shape", ["fixed", 1, 3])
@pytest.mark.parametrize("name", CASES)
def test_the_reference_cases(expected, name, shape):
    assert set(expected[0]["case"]) == set(CASES)
    case = expected[0].set_index("case").loc[name]
    groups = expected[2][expected[2]["case"] == name]
    # A closure is an intervention, so the contacts are those with schools open.
    rows = expected[1][expected[1]["case"] == name.removesuffix("_schools_closed")]
    order = groups["group"].tolist()
    contacts = {
        setting: own.pivot(index="group", columns="contact_group", values="contacts")
        .loc[order, order]
        .to_numpy()
        .tolist()
        for setting, own in rows.replace("community", "other").groupby("setting")
    }
    model = seir(case.latent_days, case.infectious_days, shape, r0=case.r0_before_closure)
    model["compartments"]["S"]["susceptibility"] = groups["susceptibility"].tolist()
    ages = {
        "bands": [0, 20, 65] if len(order) == 3 else [0, 5, 20, 50, 65],
        "shares": groups["population"].tolist(),
        "contacts": contacts,
    }
    closure = {"kind": "contact-reduction", "setting": "school", "reduction": 1}
    result = mixed(
        model,
        250,
        int(groups["initial_infectious"].sum()),
        int(groups["population"].sum()),
        ages=ages,
        intervention=[closure] * name.endswith("closed"),
    )
    found = result.tables["ages"]["attack_rate"]
    np.testing.assert_allclose(found, groups["final_size_equation"], atol=2e-4, rtol=0)
    assert result.summary["model_facts"]["beta"] == pytest.approx(case.q, rel=1e-5)
    assert result.summary["r_effective"] == pytest.approx(case.r0_as_run, rel=1e-3)
    if shape == 1:
        peak = result.totals["I"].max() / groups["population"].sum()
        assert peak == pytest.approx(case.ode_peak_prevalence, rel=0.04)
        assert result.totals["I"].argmax() == pytest.approx(case.ode_peak_day, rel=0.03)


def test_one_band_has_the_classic_final_size():
    final = optimize.brentq(lambda z: z - 1 + (1 - 1e-4) * np.exp(-2 * z), 0.1, 1)
    result = mixed(seir(5.2, 2.9, 2.5), 500)
    assert result.summary["attack_rate"] == pytest.approx(final, abs=1e-6)
