"""The values that each run draws from a scenario's [ranges] and [joint_sample]."""

from geoepi.draws import RandomStreams
from geoepi.scenario.scenario import Scenario
from geoepi.settings import plain_key


def is_whole(scenario: Scenario, key: str, low: float) -> bool:
    """Whether a setting takes whole numbers only."""
    # Trying a value takes long, and a setting of whole numbers would refuse a fraction.
    return low % 1 == 0 and isinstance(scenario.with_settings({key: low}).setting(key), int)


def drawn_settings(scenario: Scenario, run: int) -> dict[str, float]:
    """Keyed by the setting's name, so that compared scenarios draw the same values."""
    drawn = {}
    for key, (low, high) in scenario.ranges.items():
        name = ".".join(map(plain_key, key.split(".")))
        rng = RandomStreams(scenario.random_seed, run).generator(f"range {name}")
        whole = is_whole(scenario, key, low)
        drawn[key] = int(rng.integers(int(low), int(high) + 1)) if whole else rng.uniform(low, high)
    return drawn | {key: rows[run % len(rows)] for key, rows in scenario.joint_sample.items()}


def middle_settings(scenario: Scenario) -> dict[str, float]:
    """The middle of each range."""
    return {
        key: round((low + high) / 2) if is_whole(scenario, key, low) else (low + high) / 2
        for key, (low, high) in scenario.ranges.items()
    }


def scenario_of_run(scenario: Scenario, run: int) -> Scenario:
    """The scenario with one run's draws in place of its ranges and its joint sample."""
    return scenario.with_settings(drawn_settings(scenario, run)) if scenario.varied else scenario
