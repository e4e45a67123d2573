import numpy as np
import pytest
from helpers import PerfectArm

from pliant.controllers.learned.agent_admittance import AgentAdmittance, Layout
from pliant.controllers.learned.mlp_policy import MlpPolicy


@pytest.mark.parametrize("name", MlpPolicy.shipped())
def test_the_names_and_their_order_are_those_of_the_shipped_policies(name):
    assert Layout(has_spring=False).observations == list(MlpPolicy.load(name).observations)


def test_each_value_is_under_its_name():
    arm = PerfectArm(AgentAdmittance(threshold=(2, 1)))
    law = arm.policy.controller
    law.actions[0, law.layout.actions.index("angular_damping")] = 0.5
    offset = arm.push([0, 10, 0], 0.2)[-1, 1]

    observed = dict(zip(law.layout.observations, law.observations[0], strict=True))
    assert observed["linear_wrench_x"] == 0
    assert observed["linear_wrench_y"] == pytest.approx(np.arcsinh(10 / 4) / 4)
    assert observed["linear_estimate"] == pytest.approx(np.arcsinh(10 / 4))
    assert observed["linear_push"] == pytest.approx(np.arcsinh(8 / 4))
    assert observed["linear_offset"] == pytest.approx(np.arcsinh(offset / 0.03), rel=1e-3)
    assert observed["angular_estimate"] == 0
    assert observed["angular_damping"] == 0.5
