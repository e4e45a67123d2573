"""`set_gains` takes effect, or says why it cannot."""

import numpy as np
import pytest
from helpers import PerfectArm, assert_within_limits, make
from numpy.testing import assert_allclose

import pliant
from pliant.controllers import Admittance, FastReturn, Impedance, IntentDamping, Learned, VelocityDamping
from pliant.controllers.learned.agent_admittance import AgentAdmittance, Layout
from pliant.controllers.learned.mlp_policy import MlpPolicy

NEW_GAINS = {"mass": (20, 1), "damping": (300, 8), "stiffness": (900, 20)}
LAWS = (Admittance, FastReturn, Impedance, VelocityDamping, IntentDamping)
SETTABLE = [(law, gain) for law in LAWS for gain in NEW_GAINS] + [(Learned, "stiffness")]


def response(arm):
    return arm.push([10, 0, 0, 0, 0, 1], 0.1)


def test_new_gains_move_nothing_by_themselves():
    arm = PerfectArm("admittance")
    arm.push([0], 0.1)
    arm.policy.controller.set_gains(mass=(1, 0.1), damping=(5, 1), stiffness=(1000, 20))
    assert_allclose(arm.push([0], 0.5), 0, atol=1e-12)


def test_a_spring_switched_on_while_displaced_causes_no_jump():
    arm = PerfectArm(Admittance(mass=(40, 1), damping=(80, 3), stiffness=0))
    arm.push([10], 0.8)
    held = arm.push([0], 4)[-1, 0]
    arm.policy.controller.set_gains(damping=(5, 3), stiffness=(1000, 4))
    swing = arm.push([0], 4)[:, 0]
    assert abs(swing[0] - held) < 1e-4 < held
    assert np.abs(swing).max() <= held + 1e-6
    assert_within_limits(arm.arm.robot, np.array(arm.path), arm.dt)


@pytest.mark.parametrize("guard", [False, True])
@pytest.mark.parametrize(("law", "gain"), SETTABLE)
def test_a_gain_that_is_set_acts_as_if_it_had_been_given(law, gain, guard):
    change = {gain: NEW_GAINS[gain]}
    expected = response(PerfectArm(law(guard=guard, **change)))
    assert np.abs(expected - response(PerfectArm(law(guard=guard)))).max() > 1e-5

    arm = PerfectArm(law(guard=guard))
    arm.policy.controller.set_gains(**change)
    assert_allclose(response(arm), expected, atol=1e-12)

    arm = PerfectArm(law(guard=guard))
    arm.push([0], 0.04)  # one step of an agent
    arm.policy.controller.set_gains(**change)
    given = PerfectArm(law(guard=guard, **change))
    given.push([0], 0.04)
    assert_allclose(response(arm), response(given), atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("law", LAWS)
def test_gains_that_are_set_before_the_policy_is_made_are_used(law):
    controller = law()
    controller.set_gains(**NEW_GAINS)
    assert_allclose(response(PerfectArm(controller)), response(PerfectArm(law(**NEW_GAINS))), atol=1e-12)


def test_setting_the_gains_of_a_law_that_a_policy_has_copied_gives_a_warning():
    given = Admittance()
    first = PerfectArm(given)
    with pytest.warns(UserWarning, match="do not reach that copy"):
        given.set_gains(**NEW_GAINS)

    second = PerfectArm(first.policy.controller)  # as when a policy is rebuilt for a real arm
    with pytest.warns(UserWarning, match="do not reach that copy"):
        first.policy.controller.set_gains(**NEW_GAINS)
    assert_allclose(response(second), response(PerfectArm(Admittance())), atol=1e-12)


@pytest.mark.parametrize("law", [Learned, AgentAdmittance])
@pytest.mark.parametrize("gain", ["mass", "damping"])
def test_a_gain_that_an_agent_sets_is_refused_and_nothing_changes(law, gain):
    with pytest.raises(pliant.InputError, match=r"cannot be given.*`admittance`"):
        law(**{gain: NEW_GAINS[gain]})

    controller = PerfectArm(law()).policy.controller
    with pytest.raises(pliant.InputError, match=f"cannot change the {gain}.*`admittance`"):
        controller.set_gains(**{gain: NEW_GAINS[gain]}, stiffness=0)
    assert controller == law()


def test_the_stiffness_is_refused_only_where_the_agent_sets_a_spring():
    with_spring = pliant.make_policy(make("ur5", "push"), "zero", AgentAdmittance()).controller
    with pytest.raises(pliant.InputError, match="cannot change the stiffness"):
        with_spring.set_gains(stiffness=0)
    with pytest.raises(pliant.InputError, match="sets the stiffness"):
        pliant.make_policy(make("ur5", "push"), "zero", AgentAdmittance(stiffness=0))

    without_spring = pliant.make_policy(make("ur5", "guide"), "zero", AgentAdmittance()).controller
    without_spring.set_gains(stiffness=(100, 2))


def test_the_stiffness_of_a_network_that_sets_a_spring_is_refused(tmp_path):
    layout = Layout(has_spring=True)
    layer = {"weights": np.zeros((6, len(layout.observations))).tolist(), "biases": [0.0] * 6, "activation": "tanh"}
    actions = dict(zip(layout.actions, layout.ranges.tolist(), strict=True))
    network = MlpPolicy(robot="Panda", step=0.04, observations=layout.observations, actions=actions, layers=[layer])
    network.save(tmp_path / "policy.json")

    controller = PerfectArm(Learned(file=tmp_path / "policy.json")).policy.controller
    with pytest.raises(pliant.InputError, match="cannot change the stiffness"):
        controller.set_gains(stiffness=0)


def test_a_learned_controller_that_runs_no_law_refuses_every_gain():
    agent = pliant.make_policy(make("ur5", "guide", control="admittance"), controller="learned")
    for controller in (Learned(), agent.controller):
        with pytest.raises(pliant.InputError, match="runs no law"):
            controller.set_gains(stiffness=0)
