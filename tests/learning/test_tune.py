"""The search spaces, and `pliant tune`."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pliant.bench.scoring import score_case
from pliant.bench.suite import Case
from pliant.controllers.admittance.tuned_gains import Tuning
from pliant.controllers.registry import CONTROLLERS
from pliant.estimators.registry import ESTIMATORS
from pliant.learning.search_spaces import BOUNDS, SearchSpace
from pliant.learning.tune import Problem


@given(st.sampled_from(list(BOUNDS)), st.integers(0, 1000))
def test_every_point_of_every_space_is_a_valid_component(name, seed):
    space = SearchSpace(BOUNDS[name])
    dimensions = len(space.to_point({}))
    point = np.random.default_rng(seed).uniform(-0.2, 1.2, dimensions).clip(0, 1)  # often on a face of the cube
    parameters = space.to_parameters(point)
    (ESTIMATORS | CONTROLLERS)[name].kind(**parameters)
    assert np.abs(space.to_point(parameters) - point).max() < 0.005


def test_the_objectives_are_the_benchmarks_on_the_training_people():
    options = {"robot": "ur5", "task": "push", "seconds": 2}
    case = Case("ur5", "push", "nominal", "gmo(gain=9)", "admittance", (5, 6), {"seconds": 2, "population": "train"})
    for name in ("cost", "force_rmse"):
        score = Problem(options, "gmo", "admittance", "estimator", name).score({"gain": 9}, case.seeds)
        assert score == pytest.approx(score_case(case)["metrics"][name]["mean"], rel=0.02)


def test_tuning_keeps_its_budget_and_finds_something_better(pliant_command):
    arguments = ["UR5-Guide-v0", "admittance(mass=[8, 0.2])", "--estimator", "oracle", "--seconds", 1.6, "--jobs", 1]
    _, out, _ = pliant_command("tune", *arguments, "--budget", 400, "--out", "tuned.toml", "--json")
    result = json.loads(out)
    assert result["episodes"] <= 400
    assert result["cost"] < 0.95 * result["untuned_cost"]
    assert list(Tuning.load("tuned.toml").parameters) == ["damping"]
    assert pliant_command("run", "UR5-Guide-v0", "--controller", result["controller"], "--seconds", 1)[0] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["fast-return"], "has none"), (["learned"], "Choose from"), (["admittance", "--budget", 10], "at least")],
)
def test_what_cannot_be_tuned_is_refused(pliant_command, arguments, cause):
    status, _, error = pliant_command("tune", "UR5-Guide-v0", *arguments)
    assert status == 2
    assert cause in error
