"""What each verb prints and writes, and how it answers a mistake."""

import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from pliant.core.documents import ASSETS

SMALL_BENCH = shlex.split("bench --task push --estimator gmo --controller admittance --seeds 2 --jobs 1")


def test_bench_writes_results_and_a_page_that_needs_nothing_else(pliant_command, tmp_path):
    name = "<b>[red]$x$&.toml"
    (tmp_path / name).write_bytes((ASSETS / "robots" / "ur5.toml").read_bytes())
    status, out, _ = pliant_command(*SMALL_BENCH, "--robot", name)
    results = json.loads((tmp_path / "results" / "results.json").read_text())
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert status == 0
    assert results["format"] == 2
    assert {case["estimator"]: case["place"] for case in results["cases"]} == {"gmo": 1, "zero": None}
    assert name in out
    assert "&lt;b&gt;[red]$x$&amp;" in page
    assert "<b>" not in page
    assert page.count(" src=") == page.count(' src="data:image/png') == 2


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        (["list"], "environments"),
        (["run", "pliant/UR5-Push-v0", "--controller", "fast-return", "--seconds", "2"], "metrics"),
        ([*SMALL_BENCH, "--robot", "ur5"], "cases"),
    ],
)
def test_json_is_all_that_is_printed(pliant_command, arguments, key):
    status, out, _ = pliant_command(*arguments, "--json")
    assert status == 0
    assert json.loads(out)[key]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["bench", "--robot", "ur5,ur6"], "Unknown robot 'ur6'"),
        (["bench", "--estimator", "gmo(gain=-1)"], "must be positive"),
        (["bench", "--task", "dance"], "Unknown task"),
        (["bench", "--seeds", "0"], "number of seeds"),
        (["bench", "--seeds", "9-1"], "--seeds takes"),
        (["bench", "--out", "results/results.json"], "not a writable folder"),
        (["bench", "--robot", "results/results.json"], "not valid TOML"),
        (["run", "UR5-Shove-v0"], "Unknown environment"),
        (["run", "UR5-Push-v0", "--rate", "nan"], "finite"),
        (["run", "UR5-Push-v0", "--seed", "-1"], "seed"),
        (["replay", "none.csv", "--robot", "ur5", "--out", "results/results.json"], "does not exist"),
        (["replay", "results/results.json", "--robot", "ur5", "--out", "results/results.json"], "also an input"),
        (["replay", "none.csv"], "--robot"),
        (["reproduce", "newton"], "Choose from: huang"),
        (["run", "UR5-Collide-v0", "--controller", "hybrid", "--control", "position"], "control='torque'"),
        (["bench", "--robot", "planar2r", "--task", "collide", "--estimator", "wrist", "--seeds", "1"], "wrist sensor"),
    ],
)
def test_a_mistake_gets_status_2_and_loses_nothing(pliant_command, tmp_path, arguments, cause):
    earlier = tmp_path / "results" / "results.json"
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    status, out, error = pliant_command(*arguments)
    assert (status, out) == (2, "")
    assert cause in error
    assert [path.read_text() for path in earlier.parent.iterdir()] == ["earlier"]


def test_replay_scores_a_real_log_and_writes_a_row_per_sample(pliant_command, recordings):
    log = recordings / "ur5" / "pushed-moving.csv"
    status, out, _ = pliant_command("replay", log, "--robot", "ur5", "--estimator", "gmo", "--out", "out.csv", "--json")
    written = pd.read_csv("out.csv")
    assert status == 0
    assert json.loads(out)["correlation_pushed"] > 0.8
    assert list(written) == ["time", "fx", "fy", "fz", "mx", "my", "mz", *(f"tau_ext_{j}" for j in range(6)), "contact"]
    assert written["time"].equals(pd.read_csv(log)["time"])


def test_bench_leaves_out_what_cannot_work_and_says_why(pliant_command):
    choices = ["--robot", "ur5", "--task", "collide", "--estimator", "servo-ekf", "--seeds", "1", "--jobs", "1"]
    _, out, error = pliant_command("bench", *choices, "--json")
    assert {case["controller"] for case in json.loads(out)["cases"]} == {"stop", "retreat"}
    assert "does not run under torque control" in error


@pytest.mark.parametrize("paper", ["huang", "farsoni", "de-luca", "roveda"])
def test_reproduce_judges_each_claim_and_draws_the_figures(pliant_command, tmp_path, paper):
    _, out, _ = pliant_command("reproduce", paper, "--json")
    claims = json.loads(out)["claims"]
    assert claims == json.loads((tmp_path / "results" / "claims.json").read_text())["claims"]
    assert "data:image/png" in (tmp_path / "results" / "claims.html").read_text(encoding="utf-8")
    assert sum(claim["holds"] for claim in claims) >= len(claims) / 2
    for claim in claims:
        assert claim["paper"] == paper
        assert "nan" not in claim["measured"].split()
        assert claim["holds"] or claim["reason"] or "µs" in claim["measured"], "a claim that fails needs its reason"


def test_help_loads_nothing_heavy():
    program = """
import sys
import pliant.cli

pliant.cli.main(["--help"])
for verb in pliant.cli.app.registered_commands:
    pliant.cli.main([verb.name, "--help"])
sys.exit("mujoco" in sys.modules or "numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=False).returncode == 0
