import pytest

from pliant.bench.leaderboard import format_interval, leaderboards
from pliant.bench.metrics.confidence import mean_interval, proportion_interval
from pliant.bench.traits import registered_traits

BEST = [10, 11, 12]
SECOND = [20, 21, 22]
THIRD = [30, 31, 32]


def record(estimator, costs, failed=(0, 0, 0), reads=None, **changes):
    """A user's estimator has unknown traits, unless `reads` is given."""
    traits = registered_traits(estimator)
    if reads is not None:
        traits = {"is_reference": False, "answers_zero": False, "reads": reads}
    return {
        "robot": "ur5",
        "task": "push",
        "realism": "nominal",
        "options": {},
        "seeds": [0, 1, 2],
        "estimator": estimator,
        "estimator_traits": traits,
        "controller": "admittance",
        "metrics": {"cost": mean_interval(costs), "failed": proportion_interval(failed)},
        "per_seed": {"cost": costs},
    } | changes


def places(board):
    return [board.place(record) for record in board.records]


@pytest.mark.parametrize(
    ("events", "episodes", "text"),
    [(0, 400, "0"), (2, 400, "0.5"), (1, 10_000, "0.01"), (1, 4, "25"), (399, 400, "99.8"), (400, 400, "100")],
)
def test_a_rare_event_is_not_rounded_away(events, episodes, text):
    interval = proportion_interval([100] * events + [0] * (episodes - events))
    assert format_interval(interval, is_event=True) == text


@pytest.mark.parametrize(
    ("rival", "verdict"),
    [
        (record("gmo", SECOND), ""),
        (record("gmo", [12, 10, 12]), " It is not clearly ahead of gmo."),
        (record("gmo", [5, 6, 7], failed=[0, 100, 0]), " It is ahead of gmo only by failing less often."),
    ],
)
def test_a_finding_says_how_the_leader_is_ahead(rival, verdict):
    (board,) = leaderboards([rival, record("kfo", BEST)])
    assert board.finding() == "kfo leads, with a cost of 11.0 ± 2.5." + verdict


def test_a_reference_takes_no_place_however_it_is_spelt():
    (board,) = leaderboards([record("oracle()", BEST), record(" zero ", SECOND), record("kfo", THIRD)])
    assert places(board) == [None, None, 1]
    assert board.finding() == "kfo leads, with a cost of 31.0 ± 2.5. Always answering zero does as well or better."


@pytest.mark.parametrize(
    ("first", "second", "best_sensorless"),
    [
        (record("wrist", BEST), record("fusion()", SECOND), "kfo"),
        (record("wrist", BEST), record("wristless.py", SECOND, reads=["tau"]), "wristless.py"),
        (record("wrist", BEST), record("mine.py", SECOND, reads=["ft"]), "kfo"),
        (record("mine.py", BEST, reads=["ft"]), record("gmo", SECOND), "gmo"),
        (record("wristless.py", BEST, reads=["tau"]), record("gmo", SECOND), None),
        (record("wristless.py", BEST), record("gmo", SECOND), None),
        (record("wrist", BEST), record("mine.py", SECOND), None),
    ],
)
def test_who_comes_after_the_wrist_sensor_follows_from_what_each_reads(first, second, best_sensorless):
    (board,) = leaderboards([first, second, record("kfo", THIRD)])
    if best_sensorless is None:
        assert "wrist sensor" not in board.finding()
    else:
        assert f"Next after the wrist sensor is {best_sensorless}," in board.finding()


def test_a_policy_under_two_spellings_is_not_its_own_rival():
    twin = record("kfo()", BEST, controller="admittance()")
    (board,) = leaderboards([record("kfo", BEST), twin, record("gmo", SECOND)])
    assert places(board) == [1, 1, 2]
    assert board.finding() == "kfo leads, with a cost of 11.0 ± 2.5."


def test_one_policy_from_two_runs_competes_twice():
    (board,) = leaderboards([record("kfo", BEST, run="new"), record("kfo", SECOND, run="old")])
    assert places(board) == [1, 2]


def test_spellings_of_one_setting_share_a_table():
    (board,) = leaderboards(
        [
            record("kfo", BEST, robot="PANDA", options={"seconds": 2, "rate": 100}),
            record("gmo", SECOND, robot="panda", options={"rate": 100, "seconds": 2.0}),
        ]
    )
    assert board.title == "Panda Push (nominal, seconds=2, rate=100)"
