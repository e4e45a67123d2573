import numpy as np
import pytest
from helpers import PerfectArm, make, play

from pliant.bench.metrics.motion import cost, longest_oscillation, oscillation
from pliant.bench.stress import run_adversarial_actions
from pliant.controllers import Admittance


@pytest.mark.parametrize("robot", ["ur5", "panda"])
def test_the_guard_ends_what_reckless_actions_start(robot):
    hand_stiffnesses = [5000] * 8 + [1500] * 4
    guarded = run_adversarial_actions(robot, hand_stiffnesses, seed=0, guard=True, seconds=8)
    unguarded = run_adversarial_actions(robot, hand_stiffnesses, seed=0, guard=False, seconds=8)
    assert max(map(longest_oscillation, guarded)) <= 1 < max(map(longest_oscillation, unguarded))
    assert (
        np.mean([oscillation(each) for each in guarded[:8]])
        < np.mean([oscillation(each) for each in unguarded[:8]]) / 4
    )
    assert np.mean(list(map(cost, guarded))) < np.mean(list(map(cost, unguarded)))


def test_the_guard_leaves_a_calm_law_alone():
    on = play(make("panda", seconds=4, guard=True), "kfo", "admittance")
    off = play(make("panda", seconds=4, guard=False), "kfo", "admittance")
    assert np.array_equal(on["true_q"], off["true_q"])


def test_the_guard_damps_the_bouncing_on_a_stiff_wall():
    def bounces(guard):
        law = Admittance(mass=(2, 0.2), damping=(20, 3), stiffness=0, threshold=0, guard=guard)
        arm = PerfectArm(law)
        positions = [0.0] * 5
        for _ in range(1500):  # 10 N toward a 50 kN/m wall at 1 cm, sensed 8 ms late
            wall_force = 50_000 * max(positions[-5] - 0.01, 0)
            positions.append(arm.push([0, 10 - wall_force, 0], arm.dt)[0, 1])
        return np.ptp(positions[-500:])

    assert bounces(True) < 0.001 < 0.005 < bounces(False)
