import numpy as np
import pytest
from helpers import assert_within_limits, make, play, rms, steady
from numpy.testing import assert_allclose

from pliant.bench.papers.claims import trial
from pliant.bench.papers.de_luca import experiment


def force_of(run):
    return np.linalg.norm(run["contact_force"], axis=1)


def test_each_reaction_does_what_it_says(robot):
    def hit(controller, control="position"):
        return play(make(robot, "collide", control=control), "kfo", controller, seed=1)

    ploughing = hit("track")
    stopped = hit("stop")
    retreated = hit("retreat")
    limp = hit("float", "torque")
    assert force_of(stopped).max() < 0.7 * force_of(ploughing).max()
    assert force_of(stopped)[-1] > 10
    assert force_of(retreated)[-1] == 0
    assert force_of(limp)[-1] < 0.8 * force_of(stopped)[-1]
    env = make(robot, "collide")
    for run in (stopped, retreated):
        assert np.ptp(run["action"][run["time"] > 3], axis=0).max() < 1e-9
        assert_within_limits(env.setup.arm.robot, run["action"], env.dt)


def test_a_floating_arm_gives_way_to_a_light_push():
    env = make("panda", control="torque", person=steady([0, 15, 0], 0.5, 1.0), seconds=2.5)
    limp, stopped = (play(env, "kfo", controller)["true_pose"][:, 1] for controller in ("float", "stop"))
    assert limp[-1] - limp[0] > 0.05
    assert abs(stopped[-1] - stopped[0]) < 0.005


def test_on_the_papers_arm_f_settles_at_its_set_point():
    episode = experiment()
    assert not episode["estimate.contact"][: np.argmax(episode["contact_link"] >= 0)].any()
    assert_allclose(np.linalg.norm(episode["tau_ext"][episode.time > 15], axis=1).mean(), 0.1, rtol=0.1)


@pytest.mark.parametrize("name", ["planar2r", "panda"])
def test_hybrid_presses_and_slides_with_any_number_of_joints(name):
    def probe(policy, observation):
        return {"sliding": policy.controller.sliding}

    torque = 0.1 if name == "planar2r" else 6.0
    options = {"robot": name, "task": "collide", "control": "torque", "seconds": 9, "realism": "ideal"}
    for episode in trial("gmo", f"hybrid(torque={torque})", range(3), probe, **options):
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
