import numpy as np
import pytest
from helpers import make, play, rms, steady
from numpy.testing import assert_allclose

from pliant.bench.papers.claims import run_trial
from pliant.bench.papers.de_luca import run_experiment


def test_on_the_papers_arm_f_settles_at_its_set_point():
    episode = run_experiment()
    assert not episode["estimate.contact"][: np.argmax(episode["contact_link"] >= 0)].any()
    assert_allclose(np.linalg.norm(episode["tau_ext"][episode.time > 15], axis=1).mean(), 0.1, rtol=0.1)


@pytest.mark.parametrize("name", ["planar2r", "panda"])
def test_hybrid_presses_and_slides_with_any_number_of_joints(name):
    def probe(policy, observation):
        return {"sliding": policy.controller.sliding}

    torque = 0.1 if name == "planar2r" else 6.0
    options = {"robot": name, "task": "collide", "control": "torque", "seconds": 9, "realism": "ideal"}
    for episode in run_trial("gmo", f"hybrid(torque={torque})", range(3), probe, **options):
        late = episode.time > 5
        assert_allclose(np.linalg.norm(episode["tau_ext"][late], axis=1).mean(), torque, rtol=0.05)
        assert rms(np.diff(episode["sliding"][late, 1:], axis=1)) < 0.01
        assert np.ptp(episode["true_q"][late], axis=0).max() > 0.02


def test_a_steady_push_does_not_drive_hybrid_away():
    run = play(make("panda", control="torque", person=steady([0, 60, 0], 0.5, 3, ramp=0.3), seconds=4), "gmo", "hybrid")
    assert np.abs(run["true_pose"] - run["reference"])[:, :3].max() < 0.25


def test_hybrid_holds_still_once_the_contact_is_lost():
    env = make("panda", control="torque", person=steady([0, 10, 0], 0.5, 2.0), seconds=5)
    run = play(env, "kfo", "hybrid")
    assert np.isfinite(run["action"]).all()
    assert np.abs(run["true_dq"][run["time"] > 4]).max() < 0.01
    assert np.abs(run["true_pose"] - run["reference"])[:, :3].max() < 0.25
