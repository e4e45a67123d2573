import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pliant.cli import main

settings.register_profile(
    "seeded", derandomize=True, max_examples=30, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

RECORDINGS = Path(os.environ.get("PLIANT_RECORDINGS") or Path(__file__).parents[2] / "shared" / "logs")


@pytest.fixture(scope="session")
def unavailable():
    """Call with the reason why a test cannot run here. That skips it, but fails it in CI."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def recordings(unavailable):
    if not RECORDINGS.is_dir():
        unavailable(f"The recordings of real arms are not at {RECORDINGS}; PLIANT_RECORDINGS names their folder.")
    return RECORDINGS


@pytest.fixture(params=["ur5", "panda", "lwr"])
def robot(request):
    return request.param


@pytest.fixture
def pliant_command(capsys, monkeypatch, tmp_path):
    """Run the command in an empty folder, and return its status, output and error text."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main([str(argument) for argument in arguments]), *capsys.readouterr())
