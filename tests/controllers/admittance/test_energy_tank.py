import numpy as np
import pytest
from helpers import PerfectArm
from hypothesis import given
from hypothesis import strategies as st

from pliant.controllers import Admittance
from pliant.controllers.admittance.dynamics import MASS, STIFFNESS
from pliant.controllers.admittance.energy_tank import TANK_CAPACITY, TANK_INITIAL_LEVEL


def surplus(seed, guard):
    """The most energy (J) that the law ever holds beyond the work done on it, under gains that change at random."""
    rng = np.random.default_rng(seed)
    arm = PerfectArm(Admittance(threshold=0, guard=guard))
    work = 0.0
    max_surplus = 0.0
    law = arm.policy.controller
    for _ in range(12):
        law.set_gains(
            mass=(10 ** rng.uniform(0.7, 2.5), 1),
            damping=(rng.uniform(1, 30), 1),
            stiffness=(10 ** rng.uniform(0, 3), 1),
        )
        force = rng.uniform(-12, 12, 3)
        for _ in range(40):
            arm.tick(force)
            v = law._states["velocity"][0, :3]
            x = law._states["offset"][0, :3]
            gains = law._guard.gains if guard else law._gains
            mass = gains[0, MASS, :3, :3]
            stiffness = gains[0, STIFFNESS, :3, :3]
            work += force @ v * arm.dt
            max_surplus = max(max_surplus, (v @ mass @ v + x @ stiffness @ x) / 2 - work)
    return max_surplus


@given(st.integers(0, 1000))
def test_the_tank_bounds_the_energy_that_changes_of_gain_can_add(seed):
    assert surplus(seed, guard=True) <= TANK_INITIAL_LEVEL + 1e-9


def test_a_spring_switched_on_far_from_home_comes_in_only_as_it_is_paid_for():
    arm = PerfectArm(Admittance(mass=(4, 0.2), damping=(80, 3), stiffness=0, threshold=0, guard=True))
    arm.push([0, 8, 0], 2)
    offset = arm.push([0, 0, 0], 0.5)[-1, 1]
    arm.policy.controller.set_gains(damping=(5, 3), stiffness=(1000, 4))
    arm.push([0, 0, 0], arm.dt)
    gains = arm.policy.controller._guard.gains
    assert gains[0, STIFFNESS, 1, 1] * offset**2 / 2 == pytest.approx(TANK_CAPACITY, rel=1e-3)
    assert abs(arm.push([0, 0, 0], 4)[-1, 1]) < 0.002
    assert gains[0, STIFFNESS, 1, 1] == pytest.approx(1000)
