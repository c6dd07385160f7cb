"""The disk cache of machine code never stops a run, and never serves stale code."""

import os
import subprocess
import sys

import pytest

KERNEL = "from geoepi.compiled import kernel\n{}\n@kernel\ndef {}(x):\n    return {}\n"


@pytest.fixture
def call(tmp_path):
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", "x + 1"))
    (tmp_path / "outer.py").write_text(
        KERNEL.format("from inner import inner", "f", "2 * inner(x)")
    )

    def result_and_hits():
        code = "from outer import f; print(f(1), sum(f.stats.cache_hits.values()))"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "code")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()

    return result_and_hits


def test_stale_and_unreadable_code_is_compiled_again(tmp_path, call):
    assert [call(), call()] == [["4", "0"], ["4", "1"]]
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", "x + 2"))
    assert call() == ["6", "0"]
    for index in (tmp_path / "code").rglob("*.nbi"):
        index.write_bytes(index.read_bytes().replace(b"numba.core", b"moved.away"))
    assert [call(), call()] == [["6", "0"], ["6", "1"]]


FORKING = """
import multiprocessing, tempfile
import numba, numpy as np
# On Windows, this tries for ever in a folder that may not be written to.
tempfile.TemporaryFile = None
from geoepi.compiled import threaded

@threaded
def fill(values):
    for i in numba.prange(values.size):
        values[i] = i

def work(size):
    fill(values := np.zeros(size))
    return values.sum()

print(work(4))
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(work, [5]).get(60))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_kernels_run_after_a_fork_and_pass_over_a_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "script.py").write_text(FORKING)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "script.py" / "code")}
    said = subprocess.check_output([sys.executable, tmp_path / "script.py"], env=env, text=True)
    assert said.split() == ["6.0", "10.0"]
    assert len(list(tmp_path.glob("__pycache__/*.nbi"))) == 2
