import pytest

from pliant.bench.leaderboard import leaderboards
from pliant.bench.scoring import score_case
from pliant.bench.suite import Case, Suite
from pliant.bench.sweep import run_cases

RECKLESS = "admittance(mass=[0.5, 0.02], damping=[2, 0.05], threshold=0, max_speed=[3, 6])"


def case(robot="ur5", estimator="kfo", controller="admittance", seeds=(0, 1, 2), **options):
    return Case(robot, "push", "nominal", estimator, controller, seeds, options)


def test_the_default_controllers_are_stable_on_every_arm(robot):
    metrics = score_case(case(robot, controller="fast-return"))["metrics"]
    assert metrics["unstable"]["mean"] == metrics["failed"]["mean"] == 0


def test_a_stiff_hand_makes_a_light_admittance_unstable():
    def unstable(stiffness):
        light = case("panda", controller="admittance(mass=[4, 0.2], damping=[40, 3])", hand_stiffness=stiffness)
        return score_case(light)["metrics"]["unstable"]["mean"]

    assert (unstable(150), unstable(8000)) == (0, 100)


def test_a_run_that_diverges_is_scored_as_failed_and_ranked_last():
    records = [
        score_case(case(controller=controller, seconds=4, hand_stiffness=3000))
        for controller in (RECKLESS, "admittance")
    ]
    assert records[0]["per_seed"]["failed"] == [100] * 3
    assert all(cost > 30 for cost in records[0]["per_seed"]["cost"])
    assert leaderboards(records)[0].records == records[::-1]


def test_results_do_not_depend_on_batches_or_processes():
    cases = [case(seconds=2), case(estimator="gmo", seconds=2)]
    for in_parallel, alone in zip(run_cases(cases, jobs=2).records, cases, strict=True):
        assert in_parallel["per_seed"] == score_case(alone, batch_size=1)["per_seed"]


@pytest.mark.parametrize("choice", [{}, {"estimators": ["gmo"]}, {"tasks": ["push"], "controllers": ["track"]}])
def test_every_table_has_the_zero_estimator_and_shared_seeds(choice):
    cases = Suite.load("default").narrowed(**choice).cases()
    assert {(c.robot, c.task) for c in cases} == {(c.robot, c.task) for c in cases if c.estimator == "zero"}
    assert len({c.seeds for c in cases if not c.stiffnesses}) == 1
