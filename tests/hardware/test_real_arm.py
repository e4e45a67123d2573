"""What is refused before any connection is made."""

import gymnasium as gym
import pytest
from helpers import make

import pliant


@pytest.fixture(autouse=True)
def no_connections(monkeypatch):
    """With this class gone, a test that got as far as connecting would fail."""
    monkeypatch.delattr("pliant.hardware.real_arm.DriverClient")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"control": "torque"}, "torque control"),
        ({"task": "collide"}, "simulated scene"),
        ({"task": "insert"}, "simulated scene"),
        ({"robot": "panda"}, "drives a UR5"),
        ({"realism": "ideal"}, "simulated arm"),
        ({"rate": 100}, "no multiple"),
        ({"sensor": "mini45"}, "needs its address"),
        ({"allow_motion": "yes"}, "true or false"),
        ({"hardware": ""}, "no default"),
        ({"hardware": "ur://"}, "no default"),
        ({"hardware": "ur://0.0.0.0"}, "no default"),
        ({"hardware": "127.0.0.1"}, "no default"),
        ({"hardware": "http://127.0.0.1"}, "no default"),
        ({"hardware": "ur://a b"}, "no default"),
        ({"hardware": "ur://127.0.0.1:30004"}, "fixed"),
        ({"hardware": "franka://127.0.0.1?realtime=no", "robot": "panda"}, "enforce or ignore"),
    ],
)
def test_what_a_driver_cannot_do_is_refused(options, cause):
    with pytest.raises(pliant.InputError, match=cause):
        make(**{"hardware": "ur://127.0.0.1"} | options)


# An LWR has a Panda's number of joints and kind of torque sensor, so its family alone tells it apart.
@pytest.mark.parametrize("original", ["ur5", "lwr"])
def test_a_renamed_arm_is_refused_at_a_pandas_address(original, unused_host):
    renamed = pliant.Robot.load(original).replace(name="Cell 3")
    with pytest.raises(pliant.InputError, match="drives a Panda, but the robot is a Cell 3"):
        make(renamed, hardware=f"franka://{unused_host}")


@pytest.mark.parametrize(
    ("estimator", "cause"), [("oracle", "ground truth"), ("servo-ekf", "gains"), ("kfo", "not verified")]
)
def test_a_policy_that_hardware_cannot_serve_is_refused(estimator, cause):
    with pytest.warns(UserWarning, match="No payload"):
        env = make(hardware="ur://127.0.0.1", allow_motion=True)
    with pytest.raises(pliant.InputError, match=cause):
        pliant.make_policy(env, estimator)


def test_a_batch_is_refused():
    with pytest.raises(pliant.InputError, match="batch"):
        gym.make_vec("pliant/UR5-Push-v0", hardware="ur://127.0.0.1")
