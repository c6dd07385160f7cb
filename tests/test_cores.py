"""Work that is shared among threads is all done, once, wherever the process came from."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from geoepi.compiled import kernel
from geoepi.cores import on_all_cores, threaded, threads


@kernel
def _visit(index, visits, room):
    visits[index] += np.empty(room).size


@threaded
def visit_all(visits, room):
    on_all_cores(_visit, visits.size, (visits, room))


@pytest.mark.parametrize("cores", {1, numba.config.NUMBA_NUM_THREADS})
def test_each_index_is_done_once_and_a_lack_of_memory_is_raised(cores):
    with threads(cores):
        for count in (0, 1, 7, 1000):
            visit_all(visits := np.zeros(count), 1)
            assert visits.tolist() == [1] * count
        with pytest.raises(MemoryError):
            visit_all(np.zeros(7), 2**59)


FORKING = """
import multiprocessing, tempfile
import numpy as np
# On Windows, this tries for ever in a folder that may not be written to.
tempfile.TemporaryFile = None
from geoepi.compiled import kernel
from geoepi.cores import on_all_cores, threaded

@kernel
def _put(i, values):
    values[i] = i

@threaded
def fill(values):
    on_all_cores(_put, values.size, (values,))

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
