import gymnasium as gym
import numpy as np
import pytest
from helpers import make, play, steady
from numpy.testing import assert_allclose, assert_array_equal

import pliant
from pliant.controllers import PlainController
from pliant.core import plugins
from pliant.estimators import PlainEstimator

SOURCE = """
import pliant
class Static(pliant.estimators.PlainEstimator):
    def __init__(self, gain=1.0):
        self.gain = gain
    def update(self, arm):
        return self.gain * (arm.gravity + arm.friction - arm.tau)
"""


class Residual(PlainEstimator):
    def reset(self, arm):
        self.integral = arm.inertia @ arm.dq
        self.residual = np.zeros(len(arm.q))

    def update(self, arm):
        self.integral += arm.dt * (arm.tau + arm.coriolis.T @ arm.dq - arm.gravity - arm.friction + self.residual)
        self.residual = 25 * (arm.inertia @ arm.dq - self.integral)
        return self.residual


class Damper(PlainController):
    def reset(self, arm):
        self.pose = arm.reference

    def update(self, arm, estimate):
        self.pose[:3] += arm.dt * estimate.wrench[:3] / 200
        return self.pose


def test_plain_methods_agree_with_the_built_in_observer_and_a_closed_form():
    env = make("panda", realism="ideal", person=steady([0, 10, 0], ramp=0.2), seconds=1)
    own, built_in = (play(env, estimator, Damper()) for estimator in (Residual(), "gmo(gain=25)"))
    assert_allclose(own["estimate.wrench"], built_in["estimate.wrench"], atol=0.2)
    assert own["true_twist"][-1, 1] == pytest.approx(10 / 200, rel=0.02)
    assert own["estimate.contact"][-1]


def test_each_arm_of_a_batch_has_its_own_copy():
    envs = gym.make_vec("pliant/UR5-Push-v0", num_envs=2, seconds=1.5)
    alone = play(make(seconds=1.5), Residual(), Damper(), seed=1)
    policy = pliant.make_policy(envs, Residual(), Damper())
    observations = envs.reset(seed=0)[0]
    for _ in alone["time"][1:]:
        observations, *_ = envs.step(policy(observations))
    assert_array_equal(observations["q"][1], alone["q"][-1])


@pytest.mark.parametrize("name", ["mine.py", "mine.py:Static", "mine:Static", "static"])
def test_a_class_is_found_by_file_module_or_entry_point(name, tmp_path, monkeypatch, request):
    (tmp_path / "mine.py").write_text(SOURCE)
    (info := tmp_path / "site" / "mine-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: mine\nVersion: 1")
    (info / "entry_points.txt").write_text("[pliant.estimators]\nstatic = mine:Static")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site")
    plugins.installed.cache_clear()
    request.addfinalizer(plugins.installed.cache_clear)
    run = play(make("panda", realism="ideal", person=steady([0, 10, 0]), seconds=1), f"{name}(gain=2)")
    assert run["estimate.wrench"][-1, 1] == pytest.approx(20, rel=0.01)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("1 +", "SyntaxError"),
        ("class A: pass", "no subclass of pliant.estimators.PlainEstimator"),
        (SOURCE + SOURCE.replace("Static", "Other"), "needs to name one"),
        (SOURCE.replace("update", "step"), "lacks the method update"),
        (SOURCE.replace("gain=1.0", "gain"), "needs a value for gain"),
        (
            SOURCE.replace("arm.tau)", "arm.tau)[:3]"),
            r"Static.update must return tau_ext, as 6 finite numbers, but gave shape \(3,\)",
        ),
        (SOURCE.replace("return ", ""), "gave None"),
    ],
)
def test_a_mistake_in_a_users_file_is_named(source, cause, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(pliant.InputError, match=cause):
        play(make(seconds=0.1), str(tmp_path / "mine.py"))


class Forgetful(Residual):
    def reset(self, arm):
        if not hasattr(self, "residual"):
            super().reset(arm)


class Sharing(Residual):
    def reset(self, arm):
        Sharing.integral = arm.inertia @ arm.dq
        Sharing.residual = np.zeros(len(arm.q))

    def update(self, arm):
        Sharing.integral = self.integral + arm.dt * (arm.tau - arm.gravity + self.residual)
        Sharing.residual = 25 * (arm.inertia @ arm.dq - self.integral)
        return self.residual


def estimating(formula, **attributes):
    return type("Mine", (PlainEstimator,), {"update": lambda _, arm: formula(arm), **attributes})()


def commanding(formula, gives):
    return type("Mine", (PlainController,), {"update": lambda _, *given: formula(*given), "gives": gives})()


@pytest.mark.parametrize(
    ("part", "fault"),
    [
        (estimating(lambda arm: arm.tau - arm.gravity), "sign is wrong"),
        (estimating(lambda arm: -arm.tau), "while nothing touches"),
        (estimating(lambda arm: 3 * (arm.gravity - arm.tau)), "scale is wrong"),
        (estimating(lambda arm: arm.ft, gives="wrench"), "only what its `reads` names"),
        (estimating(lambda arm: arm.ft, gives="wrench", reads=("ft",)), "direction is wrong"),
        (estimating(lambda arm: arm.torque), f"AttributeError at {__file__}, line"),
        (estimating(lambda arm: np.nan * arm.q), "NaN"),
        (Forgetful(), "second, equal episode"),
        (Sharing(), "in a batch than alone"),
        (commanding(lambda arm, _: arm.q_ref + 0.002, "position"), "before anything touches"),
        (commanding(lambda arm, _: 0 * arm.q, "torque"), "falls"),
        (
            commanding(lambda arm, felt: arm.reference - np.pad(felt.wrench[:3], (0, 4)) / 500, "pose"),
            "against the push",
        ),
    ],
)
def test_the_contract_check_names_the_fault(part, fault):
    faults = pliant.check_method(
        **{"estimator" if isinstance(part, PlainEstimator) else "controller": part}, robot="ur5"
    )
    assert fault in " ".join(faults)


def test_the_contract_check_passes_sound_methods(pliant_command, tmp_path):
    assert pliant.check_method(Residual(), Damper()) == []
    (tmp_path / "mine.py").write_text(SOURCE)
    assert pliant_command("verify", "--estimator", "mine.py", "--controller", "fast-return", "--robot", "ur5")[0] == 0
    status, out, _ = pliant_command("verify", "--estimator", "mine.py(gain=-1)", "--robot", "ur5")
    assert status == 1 and "sign" in out
