import shutil
from pathlib import Path

import pytest
from bench.sweeps import SUITE, USER_ESTIMATOR


@pytest.fixture
def bench(pliant_command, tmp_path):
    """Run `pliant bench` on SUITE, with `grid_lines` added to its grid."""
    (tmp_path / "own.py").write_text(USER_ESTIMATOR)

    def run(grid_lines="", *arguments):
        (tmp_path / "suite.toml").write_text(SUITE + grid_lines)
        return pliant_command("bench", "suite.toml", "--jobs", 1, *arguments)

    return run


@pytest.fixture
def format_1_folder(tmp_path, monkeypatch):
    """The present folder, holding results of format 1, their suite, and the user's estimator that it names."""
    shutil.copytree(Path(__file__).parent / "format_1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
