"""A file of each format, as the release wrote it, opens whole and can be used."""

import shutil
import tomllib
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import torch

import pliant

from . import cases, probes
from .release import EXPECTED, assert_holds, assert_prints_its_keys, read_json

KINDS = {"robot": pliant.Robot, "payload": pliant.Payload, "sensor": pliant.Sensor}
CASE_FIELDS = ("robot", "task", "realism", "estimator", "controller")
WRENCH = ["fx", "fy", "fz", "mx", "my", "mz"]
DECIMAL = 1e-6  # the last that `replay` writes

pytestmark = pytest.mark.usefixtures("stored")


def read_toml(path):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))


def joints(group, count=6):
    return [f"{group}_{j}" for j in range(count)]


@pytest.mark.parametrize("name", [name for name in cases.FILES if not name.startswith("given/")])
def test_every_value_of_a_robot_payload_or_sensor_comes_back(name):
    kind = KINDS[cases.FILES[name]]
    values = read_toml(name)
    del values["format"]
    for mesh in values.get("meshes", []):
        mesh["file"] = str(Path(mesh["file"]).resolve(strict=True))
    assert_holds(kind.load(name), values, name)
    kind.load(name).save("again.toml")
    assert_holds(kind.load("again.toml"), values, "its copy")


@pytest.mark.parametrize("name", EXPECTED["defaults"])
def test_what_a_file_leaves_out_has_the_same_default(name):
    assert_holds(KINDS[cases.FILES[name]].load(name), EXPECTED["defaults"][name], name)


@pytest.mark.parametrize("name", cases.FILES)
def test_a_robot_payload_or_sensor_runs_and_means_the_same(name):
    readings = probes.at_rest(**{cases.FILES[name]: name})
    for key, released in EXPECTED["at rest"][name].items():
        np.testing.assert_allclose(readings[key], released, atol=1e-4, err_msg=key)


@pytest.mark.parametrize("estimator", ["kfo", "wrist"])
def test_a_check_still_counts_for_its_address(estimator):
    """Nothing connects before a reset."""
    options = {"hardware": f"ur://{cases.HOST}", "wrist_sensor": f"netft://{cases.HOST}"}
    options |= {"payload": "none", "allow_motion": True}
    with gym.make("pliant/UR5-Push-v0", robot="checked.toml", **options) as env:
        pliant.make_policy(env, estimator, "admittance")
    with gym.make("pliant/UR5-Push-v0", **options) as env, pytest.raises(pliant.InputError):
        pliant.make_policy(env, estimator, "admittance")


def find(released, present):
    """The one case in `present` that has the same names and options."""
    names = (*CASE_FIELDS, "options", "seeds")
    (found,) = [case for case in present if all(case[name] == released[name] for name in names)]
    return found


def test_a_suite_runs_the_same_cases_into_its_old_folder(answer, monkeypatch):
    """The folder's finished cases belong to the release that ran them, but they must not get in the way."""
    released = read_json("suite/results.json")
    monkeypatch.chdir("given")
    printed = answer("bench", "suite.toml", "--jobs", 1, "--out", "../suite")
    assert_prints_its_keys("bench", printed)
    assert len(printed["cases"]) == len(released["cases"])
    for case in released["cases"]:
        costs = find(case, printed["cases"])["per_seed"]["cost"]
        assert costs == pytest.approx(case["per_seed"]["cost"], rel=1e-4, abs=1e-6)
    for cell in released["stability"]:
        assert_holds(find(cell, printed["stability"]), {key: cell[key] for key in ("stiffnesses", "survived")})


def test_results_load_with_every_figure():
    rows = iter(pliant.load_results("every-task").to_dict("records"))
    for case in read_json("every-task/results.json")["cases"]:
        for k, seed in enumerate(case["seeds"]):
            row = {key: None if pd.isna(value) else value for key, value in next(rows).items()}
            assert_holds(row, {name: case[name] for name in CASE_FIELDS})
            assert_holds(row, {"source": "every-task", "seed": seed} | case["options"])
            assert_holds(row, {name: values[k] for name, values in case["per_seed"].items()})
    assert next(rows, None) is None


def test_results_are_reported_whole(answer):
    released = read_json("every-task/results.json")
    printed = answer("report", "every-task")
    assert_prints_its_keys("report", printed)
    for case in released["cases"]:
        del case["trace"]  # it is drawn, but not printed
    del released["format"]
    assert_holds(printed, released, "the report")
    assert released["failures"][0]["error"] in Path("every-task/report.html").read_text(encoding="utf-8")


def test_the_paper_of_the_claims_can_still_be_named(pliant_command):
    """Pliant never reads claims, and to write them anew takes too long."""
    for paper in {claim["paper"] for claim in read_json("claims.json")["claims"]} | {"huang", "farsoni", "de-luca"}:
        assert paper in pliant_command("reproduce", "--help")[1]


def test_a_tuning_gives_a_controller_its_parameters():
    tuning = read_toml("tuning.toml")
    listed = ", ".join(f"{name}={values}" for name, values in tuning["parameters"].items())
    policy = pliant.make_policy(gym.make("pliant/UR5-Push-v0"), controller=f"{tuning['part']}({listed})")
    assert listed
    assert_holds(policy.controller, tuning["parameters"])


def test_a_new_tuning_has_the_same_fields(answer):
    """Pliant reads only the tunings that it ships, so it is a user's program that reads this one."""
    assert_prints_its_keys("tune", answer(*cases.QUICK_TUNE.split(), "--out", "new.toml"))
    assert read_toml("tuning.toml").keys() <= read_toml("new.toml").keys()


@pytest.mark.parametrize("log", ["simulated.csv", "real.csv"])
@pytest.mark.parametrize("signal", ["q", "dq", "tau", "q_ref", "ft"])
def test_every_signal_of_a_log_reaches_an_estimator(answer, log, signal):
    estimator = f"given/own.py:Echo(signal='{signal}')"
    answer("replay", log, "--robot", "checked.toml", "--sensor", "mini45", "--estimator", estimator, "--out", "out.csv")
    table = pd.read_csv(log)
    if signal == "ft":
        released = table[[f"ft_{axis}" for axis in WRENCH]]
    elif signal == "tau" and log == "real.csv":
        released = table[joints("current")] * read_toml("checked.toml")["drives"]["torque_constant"]
    else:
        released = table[joints(signal)]
    np.testing.assert_allclose(pd.read_csv("out.csv")[joints("tau_ext")], released, atol=DECIMAL)
    np.testing.assert_allclose(pd.read_csv("out.csv")["time"], table["time"], atol=DECIMAL)


def test_a_log_replays_to_the_stored_forces(answer):
    answer(*cases.REPLAY.split(), "--estimator", "given/own.py:Residual", "--out", "out.csv")
    released = pd.read_csv("forces.csv")
    present = pd.read_csv("out.csv")
    assert list(present)[: len(released.columns)] == list(released)
    np.testing.assert_allclose(present[joints("tau_ext")], released[joints("tau_ext")], atol=2 * DECIMAL)
    # The map from torques to a wrench is Pliant's, and may be refined.
    np.testing.assert_allclose(present[WRENCH], released[WRENCH], rtol=0.01, atol=0.1)


@pytest.mark.parametrize("log", ["simulated.csv", "emulated.csv"])
def test_the_force_in_a_log_makes_a_script(log):
    table = pd.read_csv(log)
    script = pliant.Script.load(log)
    np.testing.assert_allclose(script.time, table["time"] - table["time"][0], atol=1e-9)
    np.testing.assert_allclose(script.wrench[:, :3], table[["ref_fx", "ref_fy", "ref_fz"]], atol=1e-9)


def test_a_new_log_has_the_same_columns(answer):
    answer("run", "UR5-Push-v0", "--seconds", 0.05, "--record", "new.csv")
    assert set(pd.read_csv("simulated.csv")) <= set(pd.read_csv("new.csv"))


def test_a_designed_motion_plays(answer, unpack):
    unpack("motion.csv")
    answer("run", "Panda-Push-v0", "--play", "motion.csv", "--rate", 100, "--seconds", 4, "--record", "played.csv")
    motion = pd.read_csv("motion.csv")[joints("q", 7)].to_numpy()
    reached = pd.read_csv("played.csv")[joints("q_ref", 7)].to_numpy()[-1]
    assert np.abs(reached - motion[0]).max() > 0.1
    assert np.abs(reached - motion).max(axis=1).min() < 0.01


@pytest.mark.parametrize("algorithm", cases.TRAININGS)
def test_a_policy_gives_the_stored_actions(algorithm):
    actions = probes.policy_actions(cases.TRAININGS[algorithm], f"{algorithm}/policy.json")
    np.testing.assert_allclose(actions, EXPECTED["actions"][algorithm], atol=1e-6)


@pytest.mark.parametrize("algorithm", cases.TRAININGS)
def test_a_policy_runs_as_a_controller(answer, algorithm):
    controller = f"learned(file='{algorithm}/policy.json')"
    assert not answer("run", cases.TRAININGS[algorithm], "--controller", controller, "--seconds", 0.2)["failed"]


def tensors(value):
    """The bytes of each tensor, wherever a checkpoint keeps it."""
    if isinstance(value, torch.Tensor):
        return {value.detach().numpy().tobytes()}
    if isinstance(value, dict | list | tuple):
        return set().union(*map(tensors, value.values() if isinstance(value, dict) else value))
    return set()


@pytest.mark.parametrize("algorithm", cases.TRAININGS)
def test_a_checkpoint_resumes_with_all_that_it_holds(answer, unpack, algorithm):
    unpack(f"{algorithm}/checkpoint.pt")
    shutil.copytree(algorithm, "released")
    released = torch.load("released/checkpoint.pt", weights_only=True)
    for flags in ("dones", "timeouts"):  # a resumption ends the episodes that were under way
        released.get("replay", {}).pop(flags, None)
    steps = cases.TRAINED_STEPS[algorithm]

    # With no step left to take, it is only read and written again.
    printed = answer(*cases.train_command(algorithm), "--resume")
    assert printed["steps"] == steps
    assert printed["curve"] == released["record"]["progress"]["curve"]
    assert tensors(released) <= tensors(torch.load(f"{algorithm}/checkpoint.pt", weights_only=True))
    assert read_json(f"{algorithm}/policy.json")["layers"] == read_json("released/policy.json")["layers"]
    assert_holds(
        pd.read_csv(f"{algorithm}/curve.csv").to_dict("list"), pd.read_csv("released/curve.csv").to_dict("list")
    )

    printed = answer(*cases.train_command(algorithm), "--resume", "--steps", steps + 2)
    assert printed["steps"] > steps
    assert_prints_its_keys("train", printed)
