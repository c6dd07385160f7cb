"""Compare ensembles, and act in the middle of a job."""

import numpy as np

from geoepi.progress import reporting_to
from geoepi.simulate.runs import run_together


def assert_same(first, second):
    assert first._contents.data.identical(second._contents.data)
    np.testing.assert_array_equal(first._contents.frames, second._contents.frames)
    assert all(table.equals(second.tables[name]) for name, table in first.tables.items())


def at_run(number, act):
    def listen(label, done, total):
        if label in ("Running the ensemble", "Sweeping") and done == number:
            act()

    return reporting_to(listen)


def interrupt():
    raise KeyboardInterrupt


def counting(monkeypatch, module):
    runs = []

    def counted(context, tasks, *more):
        runs.extend(task.run for task in tasks)
        return run_together(context, tasks, *more)

    monkeypatch.setattr(module, "run_together", counted)
    return runs
