import json
import os
import signal
import subprocess
import sys
import time

import pytest

import pliant
from pliant.bench.stability_map import survival
from pliant.bench.suite import Case, Suite
from pliant.bench.sweep import run_cases

SUITE = """
format = 1
robots = ["ur5"]
seeds = 2
[[grids]]
task = "push"
estimators = ["own.py"]
controllers = ["admittance"]
options = { seconds = 1.5 }
"""
# It counts its runs, and misbehaves as told once it is past the short trial that precedes a sweep.
OWN = """
import os, time, pliant
class Own(pliant.estimators.PlainEstimator):
    def __init__(self, gain=1.0, does=""):
        self.gain, self.does = gain, does
    def update(self, arm):
        if self.does == "exit":
            raise SystemExit(0)
        if self.does == "answer wrongly":
            return [0.0]
        if abs(arm.time - 1) < 1e-6:
            with open("runs", "a") as runs:
                print(self.gain, file=runs)
            if self.does == "raise":
                raise ZeroDivisionError("<on purpose>")
            if self.does == "die" or (self.does == "die once" and not os.path.exists("died")):
                os.mkdir(f"died{'' if self.does == 'die once' else os.getpid()}")
                os._exit(1)
            while self.does == "wait" and not os.path.exists("go"):
                time.sleep(0.05)
        return self.gain * (arm.gravity - arm.tau)
"""


@pytest.fixture
def bench(pliant_command, tmp_path):
    (tmp_path / "own.py").write_text(OWN)

    def run(more="", *arguments):
        (tmp_path / "suite.toml").write_text(SUITE + more)
        return pliant_command("bench", "suite.toml", "--jobs", 1, *arguments)

    return run


def runs(folder):
    """How often each gain has run on its two seeds."""
    lines = (folder / "runs").read_text().split()
    return {float(gain): lines.count(gain) // 2 for gain in lines}


def test_a_grid_expands_into_every_combination():
    grid = {"task": "carry", "estimators": ["gmo@huang-ur5"], "controllers": ["admittance(stiffness=0)"]}
    grid |= {"vary": {"payload": ["cylinder", "none"]}, "estimator_parameters": {"gain": [5, 9]}}
    cases = Suite(
        robots=["ur5", "lwr"], seeds=3, grids=[grid | {"controller_parameters": {"damping": [[50, 1]]}}]
    ).cases()
    assert len(cases) == 2 * 2 * (2 + 1)
    assert (cases[1].estimator, cases[1].controller) == (
        "gmo@huang-ur5(gain=9)",
        "admittance(stiffness=0, damping=[50, 1])",
    )
    with pytest.raises(pliant.InputError, match="the limit is"):
        Suite(robots=["ur5"], seeds=1, grids=[grid | {"vary": dict.fromkeys("abcdefghi", tuple(range(10)))}]).cases()
    with pytest.raises(pliant.InputError, match="hardware is not an option"):
        Suite(robots=["ur5"], seeds=1, grids=[grid | {"options": {"hardware": "ur://127.0.0.1"}}])


@pytest.mark.parametrize("name", Suite.shipped())
def test_the_shipped_suites_expand(name):
    assert {case.robot for case in Suite.load(name).cases()} == {"ur5", "panda", "lwr"}


def test_only_what_has_changed_is_run_again(bench, tmp_path):
    bench("estimator_parameters = { gain = [0.5] }")
    bench("estimator_parameters = { gain = [0.5, 0.7] }")
    assert runs(tmp_path) == {0.5: 1, 0.7: 1}
    (tmp_path / "own.py").write_text(OWN + "# edited")
    bench("estimator_parameters = { gain = [0.5] }")
    assert runs(tmp_path) == {0.5: 2, 0.7: 1}
    table = pliant.load_results("results")
    assert table[["estimator", "seed", "seconds"]].to_numpy().tolist()[:2] in (
        [[name, 0, 1.5], [name, 1, 1.5]] for name in ("own.py(gain=0.5)", "zero")
    )
    assert len(table) == 4


def test_a_killed_sweep_resumes_without_loss_or_repetition(bench, tmp_path):
    more = 'estimator_parameters = { does = ["", "wait"], gain = [0.5] }'
    (tmp_path / "suite.toml").write_text(SUITE + more)
    sweep = subprocess.Popen([sys.executable, "-m", "pliant", "bench", "suite.toml", "--jobs", "1"], cwd=tmp_path)
    while not (tmp_path / "runs").exists() or len((tmp_path / "runs").read_text().split()) < 3:
        assert sweep.poll() is None
        time.sleep(0.05)
    os.kill(sweep.pid, signal.SIGKILL)
    sweep.wait()
    (tmp_path / "go").touch()
    assert "1 of 3 cases were in results already" in bench(more)[2]
    assert runs(tmp_path) == {0.5: 2}


def test_a_case_that_raises_or_kills_its_worker_does_not_end_the_rest(bench, tmp_path):
    status, out, _ = bench('estimator_parameters = { does = ["exit", "raise", "die", ""] }', "--jobs", 2, "--json")
    results = json.loads(out)
    assert status == 1
    assert {case["estimator"] for case in results["cases"]} == {'own.py(does="")', "zero"}
    assert [case["error"] for case in results["failures"]] == [
        "SystemExit: 0",
        "ZeroDivisionError: <on purpose>",
        "Its worker process died.",
    ]
    assert "&lt;on purpose&gt;" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")


def test_a_method_that_answers_wrongly_from_its_first_tick_is_a_mistake(bench):
    status, _, error = bench('estimator_parameters = { does = ["answer wrongly"] }', "--jobs", 2)
    assert (status, "Own.update must return" in error) == (2, True)


def test_a_sweep_that_leaves_cases_out_can_be_run_again(pliant_command, tmp_path):
    suite = SUITE.replace('"own.py"', '"gmo", "wrist"').replace("1.5", '0.1, sensor = "none"')
    (tmp_path / "suite.toml").write_text(suite)
    for _ in range(2):
        status, _, notes = pliant_command("bench", "suite.toml", "--jobs", 1)
        assert (status, "needs a wrist sensor" in notes) == (0, True)


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(bench, tmp_path):
    from distributed import Scheduler, SpecCluster

    scheduler = {"cls": Scheduler, "options": {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}}
    cases = [
        Case("ur5", "push", "nominal", f"own.py(gain={gain}, does='{does}')", "admittance", (0, 1), {"seconds": 1.5})
        for gain, does in ((0.2, ""), (0.4, ""), (0.6, "die once"), (0.8, ""))
    ]
    with SpecCluster(scheduler=scheduler) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=60)
            remote = run_cases(cases, scheduler=cluster.scheduler_address)
            assert [worker.poll() for worker in workers].count(1) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert [record["per_seed"] for record in remote.records] == [
        record["per_seed"] for record in run_cases(cases).records
    ]


def test_reports_are_rebuilt_and_compared(bench, pliant_command, tmp_path):
    bench("", "--out", "first")
    bench("estimator_parameters = { gain = [0.5] }", "--out", "second")
    page = (tmp_path / "first" / "report.html").read_bytes()
    (tmp_path / "first" / "report.html").unlink()
    assert pliant_command("report", "first")[0] == 0
    assert (tmp_path / "first" / "report.html").read_bytes() == page
    out = pliant_command("report", "first", "second")[1]
    assert out.count("UR5 Push") == 1
    assert out.count("[first]") == out.count("[second]") == 2
    (tmp_path / "first" / "results.json").write_text('{"format": 1, "cases": [{}]}')
    assert "damaged" in pliant_command("report", "first")[2]


def test_the_stability_map_tells_a_light_law_from_a_heavy_one():
    def stiffest(controller):
        case = Case("panda", "guide", "nominal", "kfo", controller, (0,), {"seconds": 3, "guard": False}, (300, 8000))
        return run_cases([case]).records[0]["stiffest"]

    assert (stiffest("admittance(mass=[3, 0.2], damping=[40, 3])"), stiffest("admittance(damping=[600, 5])")) == (
        300,
        8000,
    )
    assert survival([1, 2, 3], [True, True, True, False, True, True]) == {"survived": [100, 50, 100], "stiffest": 1}


def test_an_infinite_option_and_a_long_list_of_names_are_taken_and_a_damaged_result_is_refused(
    pliant_command, tmp_path
):
    suite = SUITE.replace("push", "Insert").replace("1.5", "0.1, obstacle_stiffness = inf").replace("own.py", "oracle")
    (tmp_path / "suite.toml").write_text(suite)
    names = f"track,{' ' * 300}admittance"
    assert pliant_command("bench", "suite.toml", "--task", "insert", "--controller", names, "--jobs", 1)[0] == 0
    assert set(pliant.load_results("results")["obstacle_stiffness"]) == {"Infinity"}
    results = json.loads((tmp_path / "results" / "results.json").read_text())
    blank = [case | {"trace": {"time": [0]}} for case in results["cases"]]
    for damage in ({"stability": [{}]}, {"failures": [{}]}, {"cases": blank}):
        (tmp_path / "damaged.json").write_text(json.dumps(results | damage))
        assert "damaged" in pliant_command("report", "damaged.json")[2]
