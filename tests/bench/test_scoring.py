from pliant.bench.leaderboard import leaderboards
from pliant.bench.scoring import score_case
from pliant.bench.suite import Case

RECKLESS = "admittance(mass=[0.5, 0.02], damping=[2, 0.05], threshold=0, max_speed=[3, 6])"


def score(robot, controller, **options):
    return score_case(Case(robot, "push", "nominal", "kfo", controller, (0, 1, 2), options))


def test_the_default_controllers_are_stable_on_every_arm(robot):
    metrics = score(robot, "fast-return")["metrics"]
    assert metrics["unstable"]["mean"] == 0
    assert metrics["failed"]["mean"] == 0


def test_a_stiff_hand_makes_a_light_admittance_unstable():
    light = "admittance(mass=[4, 0.2], damping=[40, 3])"
    assert score("panda", light, hand_stiffness=150)["metrics"]["unstable"]["mean"] == 0
    assert score("panda", light, hand_stiffness=8000)["metrics"]["unstable"]["mean"] == 100


def test_a_run_that_diverges_is_scored_as_failed_and_ranked_last():
    reckless = score("ur5", RECKLESS, seconds=4, hand_stiffness=3000)
    stable = score("ur5", "admittance", seconds=4, hand_stiffness=3000)
    assert reckless["per_seed"]["failed"] == [100] * 3
    assert all(cost > 30 for cost in reckless["per_seed"]["cost"])

    (board,) = leaderboards([reckless, stable])
    assert board.records == [stable, reckless]
