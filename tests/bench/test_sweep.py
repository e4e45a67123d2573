import json
import os
import signal
import subprocess
import sys
import time

import pytest
from bench.sweeps import SUITE, runs_per_gain

from pliant.bench.scoring import score_case
from pliant.bench.suite import Case
from pliant.bench.sweep import run_cases


def test_a_killed_sweep_resumes_without_loss_or_repetition(bench, tmp_path):
    parameters = 'estimator_parameters = { does = ["", "wait"], gain = [0.5] }'
    (tmp_path / "suite.toml").write_text(SUITE + parameters)
    sweep = subprocess.Popen([sys.executable, "-m", "pliant", "bench", "suite.toml", "--jobs", "1"], cwd=tmp_path)
    while not (tmp_path / "runs").exists() or len((tmp_path / "runs").read_text().split()) < 3:
        assert sweep.poll() is None
        time.sleep(0.05)
    os.kill(sweep.pid, signal.SIGKILL)
    sweep.wait()

    (tmp_path / "go").touch()
    _, _, notes = bench(parameters)
    assert "1 of 3 cases were in results already" in notes
    assert runs_per_gain(tmp_path) == {0.5: 2}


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
    assert status == 2
    assert "Own.update must return" in error


def test_a_sweep_that_leaves_cases_out_can_be_run_again(pliant_command, tmp_path):
    suite = SUITE.replace('"own.py"', '"gmo", "wrist"').replace("1.5", '0.1, sensor = "none"')
    (tmp_path / "suite.toml").write_text(suite)
    for _ in range(2):
        status, _, notes = pliant_command("bench", "suite.toml", "--jobs", 1)
        assert status == 0
        assert "needs a wrist sensor" in notes


@pytest.mark.parametrize("is_baseline_cached", [False, True])
def test_a_sweep_in_which_only_the_baseline_can_work_is_a_mistake(pliant_command, tmp_path, is_baseline_cached):
    (tmp_path / "suite.toml").write_text(SUITE.replace("1.5", '0.1, sensor = "none"'))
    if is_baseline_cached:
        assert pliant_command("bench", "suite.toml", "--estimator", "zero()", "--jobs", 1)[0] == 0
    status, _, error = pliant_command("bench", "suite.toml", "--estimator", "wrist,zero()", "--jobs", 1)
    assert status == 2
    assert "needs a wrist sensor" in error


def test_results_do_not_depend_on_batches_or_processes():
    cases = [Case("ur5", "push", "nominal", name, "admittance", (0, 1, 2), {"seconds": 2}) for name in ("kfo", "gmo")]
    for in_parallel, case in zip(run_cases(cases, jobs=2).records, cases, strict=True):
        assert in_parallel["per_seed"] == score_case(case, batch_size=1)["per_seed"]


def start_dask_worker(scheduler_address):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler_address, "--host", "127.0.0.1"]
    command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL)


@pytest.mark.usefixtures("bench")
def test_a_cluster_that_loses_a_worker_gives_the_serial_result():
    from distributed import Scheduler, SpecCluster

    scheduler = {"cls": Scheduler, "options": {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}}
    cases = [
        Case("ur5", "push", "nominal", f"own.py(gain={gain}, does='{does}')", "admittance", (0, 1), {"seconds": 1.5})
        for gain, does in ((0.2, ""), (0.4, ""), (0.6, "die once"), (0.8, ""))
    ]
    with SpecCluster(scheduler=scheduler) as cluster:
        workers = [start_dask_worker(cluster.scheduler_address) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=60)
            remote = run_cases(cases, scheduler=cluster.scheduler_address)
            assert [worker.poll() for worker in workers].count(1) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()

    serial = run_cases(cases)
    assert [record["per_seed"] for record in remote.records] == [record["per_seed"] for record in serial.records]
