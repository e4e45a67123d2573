import numpy as np
import pytest
from helpers import PerfectArm, make, play
from hypothesis import given
from hypothesis import strategies as st

from pliant.bench.metrics.motion import cost, longest_oscillation, oscillation
from pliant.bench.stress import abuse
from pliant.controllers import Admittance
from pliant.controllers.admittance.stability_guard import TANK_SIZE, TANK_START


def surplus(seed, guard):
    """The most energy (J) that the law ever holds beyond the work done on it, under gains that change at random."""
    rng = np.random.default_rng(seed)
    arm = PerfectArm(Admittance(threshold=0, guard=guard))
    work = 0.0
    most = 0.0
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
            mass, _, stiffness = (law._guard.gains if guard else law._gains)[0, :, :3, :3]
            work += force @ v * arm.dt
            most = max(most, (v @ mass @ v + x @ stiffness @ x) / 2 - work)
    return most


@given(st.integers(0, 1000))
def test_the_tank_bounds_the_energy_that_changes_of_gain_can_add(seed):
    assert surplus(seed, guard=True) <= TANK_START + 1e-9


def test_a_spring_switched_on_far_from_home_comes_in_only_as_it_is_paid_for():
    arm = PerfectArm(Admittance(mass=(4, 0.2), damping=(80, 3), stiffness=0, threshold=0, guard=True))
    arm.push([0, 8, 0], 2)
    offset = arm.push([0, 0, 0], 0.5)[-1, 1]
    arm.policy.controller.set_gains(damping=(5, 3), stiffness=(1000, 4))
    arm.push([0, 0, 0], arm.dt)
    assert arm.policy.controller._guard.gains[0, 2, 1, 1] * offset**2 / 2 == pytest.approx(TANK_SIZE, rel=1e-3)
    assert abs(arm.push([0, 0, 0], 4)[-1, 1]) < 0.002
    assert arm.policy.controller._guard.gains[0, 2, 1, 1] == pytest.approx(1000)


@pytest.mark.parametrize("robot", ["ur5", "panda"])
def test_the_guard_ends_what_reckless_actions_start(robot):
    guarded, unguarded = (
        abuse(robot, [5000] * 8 + [1500] * 4, seed=0, guard=guard, seconds=8) for guard in (True, False)
    )
    assert max(map(longest_oscillation, guarded)) <= 1 < max(map(longest_oscillation, unguarded))
    assert (
        np.mean([oscillation(each) for each in guarded[:8]])
        < np.mean([oscillation(each) for each in unguarded[:8]]) / 4
    )
    assert np.mean(list(map(cost, guarded))) < np.mean(list(map(cost, unguarded)))


def test_the_guard_leaves_a_calm_law_alone():
    on, off = (play(make("panda", seconds=4, guard=guard), "kfo", "admittance") for guard in (True, False))
    assert np.array_equal(on["true_q"], off["true_q"])


def test_the_guard_damps_the_bouncing_on_a_stiff_wall():
    def bounces(guard):
        law = Admittance(mass=(2, 0.2), damping=(20, 3), stiffness=0, threshold=0, guard=guard)
        arm = PerfectArm(law)
        positions = [0.0] * 5
        for _ in range(1500):  # 10 N toward a 50 kN/m wall at 1 cm, felt 8 ms late
            positions.append(arm.push([0, 10 - 50_000 * max(positions[-5] - 0.01, 0), 0], arm.dt)[0, 1])
        return np.ptp(positions[-500:])

    assert bounces(True) < 0.001 < 0.005 < bounces(False)
