import numpy as np
import pytest
from helpers import make, play, rms, rotation
from numpy.testing import assert_allclose, assert_array_equal

from pliant import Person
from pliant.bench.scoring import score_case
from pliant.bench.suite import Case
from pliant.sim.fixtures import bore


def test_the_bearing_is_turned_until_it_drops_and_is_left_in_the_bore():
    env = make("panda", "insert")
    run = play(env, "wrist", "admittance")
    released = run["inserted"].argmax()
    on_teeth = np.abs(run["depth"] - (bore.HEIGHT - bore.TOOTH_LENGTH)) < 5e-4
    orientations = rotation(run["true_pose"][on_teeth])
    assert bore.CLEARANCE <= 0.0005
    assert (orientations[-1] * orientations[0].inv()).magnitude() > 0.1
    assert_allclose(run["depth"][released], bore.HEIGHT, atol=5e-4)
    assert rms(run["contact_wrench"][on_teeth, 2]) > 2
    assert not run["contact_wrench"][released + 1 :].any()
    assert_allclose(9.81 * run["payload"][[0, -1], 0], [9.2, 0])
    assert_allclose(np.linalg.norm((run["ft"][0] - run["ft"][-1])[:3]), 9.2, atol=0.4)
    assert np.linalg.norm((run["true_pose"] - run["reference"])[-1, :3]) < 0.02
    assert_array_equal(play(env, "wrist", "admittance")["true_q"], run["true_q"])


@pytest.mark.parametrize(
    "person", [Person(aim_error=0.008), Person(tilt_error=0.35, turn_stiffness=150, turn_strength=30)]
)
def test_misalignment_jams_it(person):
    run = play(make("panda", "insert", person=person), "kfo", "admittance")
    assert not run["inserted"].any()
    assert np.linalg.norm(run["contact_force"], axis=1).max() > 20


def test_guided_insertion_succeeds_on_a_nominal_panda_without_a_wrist_sensor():
    record = score_case(Case("panda", "insert", "nominal", "kfo", "admittance", tuple(range(10)), {"sensor": None}))
    assert record["metrics"]["success"]["mean"] >= 90
