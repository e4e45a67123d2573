"""The shipped robots against values from independent models."""

import numpy as np
import pinocchio as pin
import pytest
from helpers import rotation
from numpy import pi
from numpy.testing import assert_allclose

from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

PANDA_READY = [0, -pi / 4, 0, -3 * pi / 4, 0, pi / 2, pi / 4]
GENERIC_UR5 = [0.3, -0.7, 0.5, 1.1, -0.4, 0.9]
GENERIC_PANDA = [0.3, 0.7, 0.5, -1.1, -0.4, 0.9, 0.2]
GENERIC_LWR = [0.3, -0.7, 0.5, 1.1, -0.4, 0.9, 0.2]

# The flange's position, x axis and z axis, and the gravity torque. They come from the vendors' URDFs, and for the
# LWR from the lumped model of kukaKDL, which the shipped links match to 0.02 Nm.
# fmt: off
CHECK_VALUES = [
    ("ur5", [0] * 6, [-0.81725, -0.19145, -0.00549], [1, 0, 0], [0, -1, 0], [0, -53.80022, -15.64157, 0, 0, 0]),
    ("ur5", [0, -pi / 2, 0, -pi / 2, 0, 0], [0, -0.19145, 1.00106], [-1, 0, 0], [0, -1, 0], [0] * 6),
    ("ur5", [0, -1.2, 1.4, -1.77, -1.57, 0], [-0.63302, -0.10922, 0.32497], [0, 1, -0.0008], [0.0008, -0.0008, -1],
     [0, -30.63679, -16.80971, -1.47993, 0.00027, 0]),
    ("ur5", GENERIC_UR5, [-0.53328, -0.35856, 0.40715], [-0.31773, 0.1551, 0.93541],
     [0.50345, -0.80839, 0.30504], [0, -43.27213, -14.08679, 1.24299, -0.24889, 0]),
    ("ur3e", GENERIC_UR5, [-0.22861, -0.29669, 0.32615], [-0.31773, 0.1551, 0.93541],
     [0.50345, -0.80839, 0.30504], [0, -14.49556, -5.39534, 0.82989, -0.19017, 0]),
    ("ur10e", GENERIC_UR5, [-0.783, -0.53687, 0.65001], [-0.31773, 0.1551, 0.93541],
     [0.50345, -0.80839, 0.30504], [0, -98.43286, -35.72453, 2.79078, -0.64641, 0]),
    ("panda", PANDA_READY, [0.30689, 0, 0.59028], [0.70711, -0.70711, 0],
     [0, 0, -1], [0, -1.77138, -0.644, 18.57359, 0.63385, 1.69368, 0]),
    ("panda", GENERIC_PANDA, [0.53398, 0.34012, 0.40846], [0.65658, 0.27055, -0.70406],
     [-0.49655, -0.54759, -0.67349], [0, -40.69081, 6.71325, 17.1937, 0.55362, 0.64797, -0.00451]),
    ("lwr", [0, pi / 2, 0, 0, 0, 0, 0], [-0.868, 0, 0.3105], [0, 0, 1], [-1, 0, 0],
     [0, -45.9961, -0.2048, 12.8785, -0.2352, -0.1585, 0]),
    ("lwr", [0, -0.5, 0, 1.4, 0, -1.2, 0], [0.5641, 0, 0.4575], [-0.9991, 0, -0.0416], [0.0416, 0, -0.9991],
     [0, 27.921, 0.0982, -12.0435, 0.2226, 0.0066, 0]),
    ("lwr", GENERIC_LWR, [0.5674, 0.3807, 0.6078], [0.3837, 0.5575, -0.7362],
     [0.4965, 0.5476, 0.6735], [0, 32.6687, 3.6578, -12.0283, 0.2416, 0.1165, 0]),
]
INERTIA_DIAGONALS = [
    ("ur5", GENERIC_UR5, [2.38784, 2.94807, 0.47851, 0.0169, 0.00384, 0.00013], 1e-5),
    ("ur3e", GENERIC_UR5, [0.56073, 0.6002, 0.10553, 0.01258, 0.00382, 0.00018], 1e-5),
    ("ur10e", GENERIC_UR5, [8.67043, 10.5949, 1.9598, 0.0408, 0.00831, 0.00034], 1e-5),
    ("panda", PANDA_READY, [0.46118, 1.44496, 0.87893, 0.78874, 0.02785, 0.03256, 0.00491], 1e-5),
    ("panda", GENERIC_PANDA, [2.29202, 2.52297, 0.81099, 0.70794, 0.03742, 0.03177, 0.00491], 1e-5),
    ("lwr", GENERIC_LWR, [1.55, 2.0738, 0.3489, 0.4293, 0.0071, 0.0038, 0.0001], 5e-3),
]
# fmt: on


def terms_at(arm, q):
    q = np.array([q], dtype=float)
    return ModelTerms(arm, q, np.zeros_like(q))


@pytest.mark.parametrize(("name", "q", "position", "x_axis", "z_axis", "gravity"), CHECK_VALUES)
def test_pose_and_gravity_meet_the_check_values(name, q, position, x_axis, z_axis, gravity):
    terms = terms_at(Arm.assemble(name), q)
    pose = terms.pose[0]
    axes = rotation(pose).as_matrix()
    assert_allclose(pose[:3], position, atol=6e-5)
    assert_allclose(axes[:, 0], x_axis, atol=6e-5)
    assert_allclose(axes[:, 2], z_axis, atol=6e-5)
    assert_allclose(terms.gravity[0], gravity, atol=0.02 if name == "lwr" else 1e-5)


@pytest.mark.parametrize(("name", "q", "diagonal", "tolerance"), INERTIA_DIAGONALS)
def test_inertia_meets_the_check_values(name, q, diagonal, tolerance):
    model = build_pinocchio(Arm.assemble(name), rotor_inertia=np.zeros(len(q)))
    assert_allclose(np.diag(pin.crba(model, model.createData(), np.array(q))), diagonal, atol=tolerance)


def test_the_franka_hand_meets_its_check_value_but_for_the_fingers():
    gravity = terms_at(Arm.assemble("panda", payload="franka-hand"), GENERIC_PANDA).gravity[0]
    torque_of_fingers = 0.03 * 9.81 * 0.6  # Nm: 30 g at 0.6 m
    assert_allclose(gravity, [0, -45.07569, 7.42744, 19.64591, 0.41951, 0.29299, 0.01974], atol=torque_of_fingers)
