import numpy as np
import pandas as pd
import pytest
from helpers import make, play, rms, steady, swinging
from numpy.testing import assert_allclose

from pliant.bench.papers.claims import run_trial
from pliant.bench.rollout import spans
from pliant.identification.identify import identify
from pliant.logs.recording import read_recording
from pliant.logs.replay import replay, score_force
from pliant.robots.arm import Arm

BEST_PAPER_OBSERVER = "kfo(q_tau=2e5, a_tau=-6, q_p=50, force_only=true)"  # of 20 settings, on the training people


def test_on_the_moving_ur5_it_beats_the_papers_and_its_interval_covers_the_truth():
    def force_errors(episodes):
        return np.array([(episode["estimate.wrench"] - episode["wrench"])[:, :3] for episode in episodes])

    ours = run_trial("friction-kf", "track", robot="ur5", task="track")
    theirs = run_trial(BEST_PAPER_OBSERVER, "track", robot="ur5", task="track")
    assert rms(force_errors(ours)) < 0.7 * rms(force_errors(theirs))

    force_stds = np.array([episode["estimate.wrench_std"][:, :3] for episode in ours])
    coverage = np.mean(np.abs(force_errors(ours)) <= 1.96 * force_stds)
    assert 0.9 < coverage < 0.99


@pytest.mark.parametrize("link", range(7))
def test_a_panda_at_rest_feels_2_nm_on_any_link(link):
    def touch(observation):
        if not 1 < observation["time"] < 1.5:
            return observation
        return observation | {"tau": observation["tau"] - 2 * np.eye(7)[link]}

    for seed in range(3):
        for contact, kept_until in (("tool", 1.1), ("anywhere", 1.4)):
            env = make("panda", person=None, seconds=1.9)
            run = play(env, f"friction-kf(contact='{contact}')", seed=seed, alter=touch)
            flagged = run["time"][run["estimate.contact"]]
            assert 1 < flagged[0] < 1.2
            assert kept_until < flagged[-1] < 1.75


def test_a_steady_push_is_not_learned_away(robot):
    run = play(make(robot, person=steady([0, 40, 0], 1, ramp=0.4), seconds=15), "friction-kf")
    assert run["estimate.wrench"][run["time"] > 13, 1].mean() > 28


def test_near_a_singularity_the_estimate_is_bounded_and_less_sure():
    def pushed(elbow):
        env = make("ur5", person=steady([0, 40, 0], 1, ramp=0.3), seconds=3)
        return play(env, "friction-kf", start=[0, -0.9, elbow, -1.5, -1.57, 0], act=swinging(0.03, 0.5))

    stretched = pushed(0.0)
    bent = pushed(1.3)
    assert np.abs(stretched["estimate.wrench"]).max() < 100
    assert stretched["estimate.wrench_std"][-60:, :3].max() > 1.2 * bent["estimate.wrench_std"][-60:, :3].max()


@pytest.fixture(scope="module")
def real_ur5(recordings):
    """`fitted(left_out)` is the arm from the other free runs, and `scored(arm, name)` replays a log on it."""

    def fitted(left_out=None):
        nominal = Arm.assemble("ur5")
        names = [f"free-{k}.csv" for k in range(1, 6) if k != left_out]
        return Arm(identify([read_recording(recordings / "ur5" / name, nominal) for name in names], nominal).robot)

    def scored(arm, name):
        recording = read_recording(recordings / "ur5" / f"{name}.csv", arm)
        force = replay(recording, arm, "friction-kf").wrench[:, :3]
        return score_force(force, 0 * force if recording.reference_force is None else recording.reference_force)

    return fitted, scored


def test_on_the_real_ur5(real_ur5):
    fitted, scored = real_ur5
    arm = fitted()
    moving = scored(arm, "pushed-moving")
    still = scored(arm, "pushed-still")
    assert_allclose(arm.robot.drives.torque_constant[1:3], 10.7, rtol=0.05)
    assert moving["rmse"] <= 4.5
    assert moving["rmse_pushed"] <= 6.5
    assert still["rmse"] < 6.8
    assert still["rmse_pushed"] < 13.5


@pytest.mark.parametrize("left_out", range(1, 6))
def test_a_real_free_run_that_the_fit_has_not_seen_shows_little_force(real_ur5, left_out):
    fitted, scored = real_ur5
    assert scored(fitted(left_out), f"free-{left_out}")["rmse"] <= 4


def test_it_finds_every_touch_on_a_real_panda_and_nothing_else(recordings):
    arm = Arm.assemble("panda")
    path = recordings / "panda-touches" / "touches.csv"
    result = replay(read_recording(path, arm), arm, "friction-kf", tare=0.5)
    time = result.time
    touches = spans(pd.read_csv(path)["label"].to_numpy() > 0)
    windows = np.array(
        [(time >= time[touch.start] - 0.05) & (time <= time[touch.stop - 1] + 0.25) for touch in touches]
    )
    assert (windows & result.contact).any(axis=1).tolist() == [True] * 15
    assert not result.contact[~windows.any(axis=0)].any()
