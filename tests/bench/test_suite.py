import pytest

import pliant
from pliant.bench.suite import Suite

CARRY = {
    "task": "carry",
    "estimators": ["gmo@huang-ur5"],
    "controllers": ["admittance(stiffness=0)"],
    "vary": {"payload": ["cylinder", "none"]},
    "estimator_parameters": {"gain": [5, 9]},
}
PUSH = {"task": "push", "estimators": ["kfo"], "controllers": ["admittance"]}


def cases_of(*grids, robots=("ur5",)):
    return Suite(robots=robots, seeds=3, grids=grids).cases()


def test_a_grid_expands_into_every_combination():
    cases = cases_of(CARRY | {"controller_parameters": {"damping": [[50, 1]]}}, robots=["ur5", "lwr"])
    assert len(cases) == 2 * 2 * (2 + 1)  # robots, payloads, and two gains beside the baseline
    assert cases[1].estimator == "gmo@huang-ur5(gain=9)"
    assert cases[1].controller == "admittance(stiffness=0, damping=[50, 1])"


def test_a_suite_of_too_many_cases_is_refused():
    with pytest.raises(pliant.InputError, match="the limit is"):
        cases_of(CARRY | {"vary": dict.fromkeys("abcdefghi", tuple(range(10)))})


def test_a_grid_cannot_drive_hardware():
    with pytest.raises(pliant.InputError, match="hardware is not an option"):
        Suite(robots=["ur5"], seeds=1, grids=[CARRY | {"options": {"hardware": "ur://127.0.0.1"}}])


@pytest.mark.parametrize("name", Suite.shipped())
def test_the_shipped_suites_expand(name):
    assert {case.robot for case in Suite.load(name).cases()} == {"ur5", "panda", "lwr"}


@pytest.mark.parametrize("choice", [{}, {"estimators": ["gmo"]}, {"tasks": ["push"], "controllers": ["track"]}])
def test_every_table_has_the_zero_estimator_and_shared_seeds(choice):
    cases = Suite.load("default").narrowed(**choice).cases()
    tables = {(case.robot, case.task) for case in cases}
    assert {(case.robot, case.task) for case in cases if case.estimator == "zero"} == tables
    assert len({case.seeds for case in cases if not case.stiffnesses}) == 1


@pytest.mark.parametrize("zero", ["zero()", " zero ", "pliant.estimators:Zero"])
def test_the_baseline_is_not_added_where_it_has_another_spelling(zero):
    assert [case.estimator for case in cases_of(PUSH | {"estimators": ["kfo", zero]})] == ["kfo", zero]


def test_a_case_that_is_spelt_in_two_ways_runs_once():
    first = PUSH | {"options": {"seconds": 2, "rate": 100}}
    second = {
        "task": "Push",
        "robots": ["UR5"],
        "estimators": ["kfo()"],
        "controllers": ["admittance ()"],
        "options": {"rate": 100.0, "seconds": 2},
    }
    assert cases_of(first, second) == cases_of(first)
