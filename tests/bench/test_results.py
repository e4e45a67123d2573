import json

import pytest
from bench.sweeps import SUITE

import pliant
from pliant.bench.results import FORMAT, read_results

TRIPWIRE = "open('loaded', 'w').close()"  # a user's module that shows whether it was loaded
READS_WRIST = """
import pliant
class Mine(pliant.estimators.PlainEstimator):
    reads = ("ft",)
    gives = "wrench"
    def update(self, arm):
        return [0.0] * 6
"""


def without(record, *keys):
    return {key: value for key, value in record.items() if key not in keys}


def test_an_infinite_option_and_a_long_list_of_names_are_taken_and_a_damaged_result_is_refused(
    pliant_command, tmp_path
):
    suite = SUITE.replace("push", "Insert").replace("1.5", "0.1, obstacle_stiffness = inf").replace("own.py", "oracle")
    (tmp_path / "suite.toml").write_text(suite)
    names = f"track,{' ' * 300}admittance"
    status, _, _ = pliant_command("bench", "suite.toml", "--task", "insert", "--controller", names, "--jobs", 1)
    assert status == 0
    assert set(pliant.load_results("results")["obstacle_stiffness"]) == {"Infinity"}

    results = json.loads((tmp_path / "results" / "results.json").read_text())
    case = results["cases"][0]
    for damage in (
        {"stability": [{}]},
        {"failures": [{}]},
        {"cases": [case | {"trace": {"time": [0]}}]},
        {"cases": [without(case, "estimator_traits")]},
        {"cases": [case | {"estimator_traits": case["estimator_traits"] | {"reads": "ft"}}]},
    ):
        (tmp_path / "damaged.json").write_text(json.dumps(results | damage))
        _, _, error = pliant_command("report", "damaged.json")
        assert "damaged" in error


def test_what_a_users_estimator_reads_is_recorded_and_reported_without_loading_it(pliant_command, format_1_folder):
    (format_1_folder / "mine.py").write_text(READS_WRIST)
    estimators = "mine.py,wristless.py"
    pliant_command("bench", "suite.toml", "--task", "track", "--estimator", estimators, "--out", "new", "--jobs", 1)
    reads = {case["estimator"]: case["estimator_traits"]["reads"] for case in read_results("new")["cases"]}
    assert reads == {"mine.py": ["ft"], "wristless.py": ["tau"], "zero": []}

    for name in ("mine.py", "wristless.py"):
        (format_1_folder / name).write_text(TRIPWIRE)
    assert pliant_command("report", "new", "--out", "page.html")[0] == 0
    assert "Next after the wrist sensor is wristless.py" in (format_1_folder / "page.html").read_text(encoding="utf-8")
    assert not (format_1_folder / "loaded").exists()


def test_results_of_format_1_open_whole(format_1_folder):
    stored = json.loads((format_1_folder / "results.json").read_text())
    results = read_results(format_1_folder)
    assert stored["format"] == 1
    assert results["format"] == FORMAT
    assert results["versions"] == stored["versions"]
    for kind in ("cases", "stability", "failures"):
        assert [without(record, "estimator_traits") for record in results[kind]] == stored[kind]
    assert len(pliant.load_results(format_1_folder)) == 2 * len(stored["cases"])


def test_results_of_format_1_are_ranked_from_the_registry_alone(pliant_command, format_1_folder):
    (format_1_folder / "wristless.py").write_text(TRIPWIRE)
    stored = (format_1_folder / "results.json").read_bytes()

    _, out, _ = pliant_command("report", ".", "--json")
    cases = {case["estimator"]: case for case in json.loads(out)["cases"]}
    assert {name: case["place"] for name, case in cases.items()} == {
        "oracle()": None,
        "zero()": None,
        "zero": None,
        "wrist": 1,
        "gmo": 2,
        "gmo()": 2,
        "wristless.py": 3,
    }
    assert cases["wristless.py"]["estimator_traits"] is None
    assert "Next after the wrist sensor is gmo," in (format_1_folder / "report.html").read_text(encoding="utf-8")
    assert not (format_1_folder / "loaded").exists()
    assert (format_1_folder / "results.json").read_bytes() == stored


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "results.json").write_text(json.dumps({"format": FORMAT + 1}))
    with pytest.raises(pliant.InputError, match="Upgrade Pliant"):
        read_results(tmp_path)
