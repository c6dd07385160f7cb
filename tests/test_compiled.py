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
