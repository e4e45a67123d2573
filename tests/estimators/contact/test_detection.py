import numpy as np
import pytest
from helpers import make, play

from pliant.bench.scoring import score_case
from pliant.bench.suite import Case


def test_the_hit_link_is_right_on_a_nominal_panda():
    record = score_case(Case("panda", "collide", "nominal", "kfo", "stop", tuple(range(64)), {"seconds": 2.5}))
    assert sum(verdict is not None for verdict in record["per_seed"]["right_link"]) >= 10
    assert record["metrics"]["right_link"]["mean"] >= 90
    assert record["metrics"]["false_detection"]["mean"] < 5
    assert record["metrics"]["undetected"]["mean"] == 0


@pytest.mark.parametrize(("estimator", "is_fooled"), [("gmo@de-luca", False), ("gmo@de-luca(smoothing=0)", True)])
def test_coarse_encoders_need_the_smoothing(estimator, is_fooled):
    for seed in range(5):
        run = play(make("planar2r", "collide", control="torque", seconds=1), estimator, "hybrid@de-luca", seed=seed)
        first_touch = np.argmax(run["contact_link"] >= 0)
        assert run["estimate.contact"][:first_touch].any() == is_fooled
        assert run["estimate.link"].max() == 1
