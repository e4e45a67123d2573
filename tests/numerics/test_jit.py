import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from filelock import FileLock

from pliant.numerics import jit
from pliant.numerics.jit import _cache_root, bind, kernel, source_digest

# Compiles once its twin is ready to, and prints whether it had to.
TWIN = """
from pliant.numerics.jit import kernel

@kernel
def double(x):
    return 2 * x

print("ready", flush=True)
input()
print(double(2.0), len(double.stats.cache_misses))
"""


def test_of_two_processes_that_need_a_kernel_one_compiles_it_and_the_other_waits(tmp_path):
    (script := tmp_path / "twin.py").write_text(TWIN)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PLIANT_CACHE_DIR": str(tmp_path)}
    twins = [subprocess.Popen([sys.executable, script], env=environment, **pipes) for _ in range(2)]
    assert [twin.stdout.readline() for twin in twins] == ["ready\n"] * 2
    for twin in twins:
        print(file=twin.stdin, flush=True)
    assert sorted(twin.communicate(timeout=120)[0] for twin in twins) == ["4.0 0\n", "4.0 1\n"]


def test_a_kernel_whose_lock_is_never_released_runs_and_stays_out_of_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_root", lambda: tmp_path)
    monkeypatch.setattr(jit, "_LOCK_TIMEOUT", 0.01)

    @kernel
    def halve(x):
        return x / 2

    with FileLock(halve._folder / "halve.lock"):
        assert halve(3.0) == 1.5
    assert not list(tmp_path.rglob("*.nb[ic]"))


def test_a_kernel_is_compiled_once_for_all_the_constants_that_it_is_called_with(monkeypatch):
    monkeypatch.setattr(jit, "_cache_root", lambda: None)

    @kernel
    def entry(values, index):
        return values[index]

    @kernel
    def ends(values):
        return entry(values, 0) + entry(values, 2)

    assert ends(np.array([1.0, 10.0, 100.0])) == 101
    assert len(entry.signatures) == 1


@pytest.mark.parametrize(
    "statement",
    [
        "from pliant.inner.callee import f"
        "from pliant.inner import callee"
        "from pliant.inner import (\n    other,\n    callee as c,\n)"
    ],
)
def test_the_kernel_cache_notices_a_change_to_a_callee(tmp_path, statement):
    digests = []
    for version in ("1", "2"):
        package = tmp_path / version
        (package / "inner").mkdir(parents=True)
        (package / "caller.py").write_text(statement + "\n")
        (package / "inner" / "callee.py").write_text(f"f = {version}\n")
        digests.append(source_digest(package / "caller.py", package))
    assert digests[0] != digests[1]


class Accumulator(NamedTuple):
    total: np.ndarray
    weight: float


def test_a_bound_kernel_sees_its_arrays_change_and_takes_the_remaining_arguments(monkeypatch):
    monkeypatch.setattr(jit, "_cache_root", lambda: None)

    @kernel
    def accumulate(accumulator, value):
        accumulator.total[0] += accumulator.weight * value
        return accumulator.total[0]

    total = np.zeros(1)
    add = bind(accumulate, Accumulator(total, 2.0))
    assert add(1.0) == 2
    total[0] = 10
    assert add(3.0) == 16


def test_kernels_are_cached_in_a_private_folder_where_the_users_cache_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("PLIANT_CACHE_DIR", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = _cache_root.__wrapped__()
    assert folder.parent == tmp_path and folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert _cache_root.__wrapped__() is None
