"""Run every combination of some settings' values, into one tidy table."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from geoepi.errors import GeoepiError
from geoepi.execution.resources import check_size, run_bytes
from geoepi.execution.resume import Journal
from geoepi.execution.workers import Compute, Workers
from geoepi.limits import MAX_RUNS
from geoepi.measures import in_parts
from geoepi.progress import report
from geoepi.results.rebound import warn_of_rebound
from geoepi.results.statistics import statistics_of
from geoepi.scenario import Scenario
from geoepi.simulate.branching import with_saved_defaults
from geoepi.simulate.context import RunContext, build_context, landscape_key, resolve_defaults
from geoepi.simulate.runs import Task, run_together


def sweep(
    scenario: Scenario, values: Mapping[str, Sequence[Any]], compute: Compute
) -> pd.DataFrame:
    """A row for each combination and run. All combinations meet the same random numbers."""
    if not values or not all(
        len(options) and not isinstance(options, str) for options in values.values()
    ):
        raise GeoepiError("A sweep needs a setting and a list of values, like model.beta=0.3,0.4.")
    if (count := math.prod(map(len, values.values())) * scenario.runs) > 10 * MAX_RUNS:
        raise GeoepiError(f"This sweep has {count:,} runs, and the limit is {10 * MAX_RUNS:,}.")
    options = [[getattr(x, "item", lambda x=x: x)() for x in column] for column in values.values()]
    points = [dict(zip(values, point, strict=True)) for point in itertools.product(*options)]
    variants = [with_saved_defaults(scenario.with_settings(point)) for point in points]
    by_landscape = defaultdict(list)
    for number, variant in enumerate(variants):
        by_landscape[landscape_key(variant), variant.model.whole_people].append(number)

    rows, total = {}, sum(variant.runs for variant in variants)
    with Journal("sweep", *variants) as journal:
        for numbers in by_landscape.values():
            context = build_context(variants[numbers[0]])[1]
            filled = {number: resolve_defaults(variants[number], context) for number in numbers}
            largest = max(filled.values(), key=lambda variant: run_bytes(variant, context))
            check_size(largest.with_settings({"runs": 1}), context)
            labels = [(number, run) for number in numbers for run in range(filled[number].runs)]
            tasks = [Task(filled[number], run) for number, run in labels]
            with Workers(context, compute, len(tasks), run_bytes(largest, context)) as workers:
                results = journal.map(workers, _whole_region, tasks)
                for (number, run), statistics in zip(labels, results, strict=True):
                    rows[number, run] = points[number] | {"run": run} | statistics
                    report("Sweeping", len(rows), total)
    return pd.DataFrame([rows[label] for label in sorted(rows)])


def _whole_region(context: RunContext, task: Task) -> dict[str, float]:
    (output,) = run_together(context, [task])
    warn_of_rebound(output, task.scenario)
    statistics = statistics_of(output, task.scenario)
    whole = {measure: values[0] for (axis, measure), values in statistics.items() if not axis}
    return {measure.name: float(value) for measure, value in in_parts(whole).items()}
