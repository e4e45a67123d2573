"""What release 0.1.0 promised: its programs keep working, and its files open whole.

These tests use the public interface alone. If one fails, a promise is broken: mend Pliant, not the test or the files.
"""

import json
import lzma
import shutil

import pytest

from .release import STORED


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Work in a copy of the stored files, since commands write beside what they read."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def unpack(stored):
    """Restore a file that is kept compressed to the bytes that Pliant wrote."""
    return lambda name: (stored / name).write_bytes(lzma.decompress((stored / f"{name}.xz").read_bytes()))


@pytest.fixture
def answer(pliant_command, stored):
    """Run a command among the stored files, and return the JSON object that it prints."""

    def run(*arguments):
        status, out, error = pliant_command(*arguments, "--json")
        assert status == 0, error
        return json.loads(out)

    return run
