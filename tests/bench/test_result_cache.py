import json

from bench.sweeps import USER_ESTIMATOR, runs_per_gain

import pliant
from pliant.bench.result_cache import ResultCache


def test_only_what_has_changed_is_run_again(bench, tmp_path):
    bench("estimator_parameters = { gain = [0.5] }")
    bench("estimator_parameters = { gain = [0.5, 0.7] }")
    assert runs_per_gain(tmp_path) == {0.5: 1, 0.7: 1}

    (tmp_path / "own.py").write_text(USER_ESTIMATOR + "# edited")
    bench("estimator_parameters = { gain = [0.5] }")
    assert runs_per_gain(tmp_path) == {0.5: 2, 0.7: 1}

    table = pliant.load_results("results")
    rows = table[["estimator", "seed", "seconds"]].to_numpy().tolist()
    assert len(rows) == 4
    assert rows[:2] in ([[name, 0, 1.5], [name, 1, 1.5]] for name in ("own.py(gain=0.5)", "zero"))


def test_a_case_of_format_1_is_not_reused(format_1_folder):
    (saved,) = (format_1_folder / "cases").iterdir()
    assert ResultCache(format_1_folder).get(saved.stem) is None


def test_a_sweep_into_a_folder_of_format_1_runs_anew_and_then_resumes(pliant_command, format_1_folder):
    (old_case,) = (format_1_folder / "cases").iterdir()
    old_contents = old_case.read_bytes()
    command = ["bench", "suite.toml", "--out", ".", "--jobs", 1]

    status, _, notes = pliant_command(*command)
    assert status == 0
    assert "already" not in notes
    assert old_case.read_bytes() == old_contents

    status, _, notes = pliant_command(*command)
    assert status == 0
    assert "6 of 6 cases" in notes
    results = json.loads((format_1_folder / "results.json").read_text())
    assert results["format"] == 2
    assert {case["estimator"]: case["place"] for case in results["cases"]} == {
        "oracle()": None,
        "zero()": None,
        "wrist": 1,
        "gmo": 2,
        "wristless.py": 3,
    }
