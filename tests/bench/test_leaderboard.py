import pytest

from pliant.bench.leaderboard import format_interval, leaderboards
from pliant.bench.metrics.confidence import mean_interval, share_interval


def record(estimator, costs, failed=(0, 0, 0)):
    setting = {"robot": "ur5", "task": "push", "realism": "nominal", "options": {}, "seeds": [0, 1, 2]}
    metrics = {"cost": mean_interval(costs), "failed": share_interval(failed)}
    return setting | {"estimator": estimator, "controller": "c", "metrics": metrics, "per_seed": {"cost": costs}}


@pytest.mark.parametrize(
    ("events", "episodes", "text"),
    [(0, 400, "0"), (2, 400, "0.5"), (1, 10_000, "0.01"), (1, 4, "25"), (399, 400, "99.8"), (400, 400, "100")],
)
def test_a_rare_event_is_not_rounded_away(events, episodes, text):
    assert format_interval(share_interval([100] * events + [0] * (episodes - events)), is_share=True) == text


@pytest.mark.parametrize(
    ("rival", "verdict"),
    [
        (record("gmo", [20, 21, 22]), ""),
        (record("gmo", [12, 10, 12]), " It is not clearly ahead of gmo."),
        (record("gmo", [5, 6, 7], failed=[0, 100, 0]), " It is ahead of gmo only by failing less often."),
    ],
)
def test_a_finding_says_how_the_leader_is_ahead(rival, verdict):
    (board,) = leaderboards([rival, record("kfo", [10, 11, 12])])
    assert board.finding() == "kfo leads, with a cost of 11.0 ± 2.5." + verdict
