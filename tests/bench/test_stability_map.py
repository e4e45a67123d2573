from pliant.bench.stability_map import stability_maps, survival
from pliant.bench.suite import Case
from pliant.bench.sweep import run_cases


def test_the_stability_map_tells_a_light_law_from_a_heavy_one():
    def stiffest(controller):
        case = Case("panda", "guide", "nominal", "kfo", controller, (0,), {"seconds": 3, "guard": False}, (300, 8000))
        return run_cases([case]).records[0]["stiffest"]

    assert stiffest("admittance(mass=[3, 0.2], damping=[40, 3])") == 300
    assert stiffest("admittance(damping=[600, 5])") == 8000


def test_a_hand_counts_as_survived_only_if_every_softer_one_is():
    outcomes = [True, True, True, False, True, True]
    assert survival([1, 2, 3], outcomes) == {"survived": [100, 50, 100], "stiffest": 1}


def test_spellings_of_one_name_share_a_row_or_a_column():
    def cell(robot, estimator, controller, stiffest):
        case = Case(robot, "guide", "nominal", estimator, controller, (0,), stiffnesses=(300, 8000))
        return case.as_record() | {"stiffest": stiffest}

    (table,) = stability_maps(
        [
            cell("ur5", "kfo", "admittance", 300),
            cell("UR5", "kfo()", "learned", 0),
            cell("ur5", "gmo", "learned()", 8000),
        ]
    )
    assert table.headings() == ["estimator", "admittance", "learned"]
    assert table.rows() == [["kfo", "300", "< 300"], ["gmo", "–", "≥ 8000"]]
