import os

import numpy as np

from geoepi import cache


def test_damage_anywhere_in_an_entry_builds_it_again(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOEPI_CACHE", str(tmp_path))
    values, builds = np.arange(2000.0), []

    def fetch():
        return cache.cached("things", "values", lambda: builds.append(1) or values)

    fetch(), fetch()
    (entry,) = (tmp_path / "things").iterdir()
    whole = entry.read_bytes()
    damaged = [whole[:at] + b"\xff" + whole[at + 1 :] for at in range(40, len(whole), 1000)]
    for content in [*damaged, whole[:-1], b""]:
        entry.write_bytes(content)
        np.testing.assert_array_equal(fetch(), values)
    assert len(builds) == 1 + len(damaged) + 2


def test_trimming_keeps_the_newest_files_and_recent_jobs(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 25)
    for age, name in enumerate("abc"):
        (tmp_path / name).write_bytes(b"x" * 10)
        os.utime(tmp_path / name, (0, 1000 - age))
    for name in ("old job", "new job"):
        (tmp_path / name).mkdir()
    os.utime(tmp_path / "old job", (0, 0))
    cache.trim(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"a", "b", "new job"}
