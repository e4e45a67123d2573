import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms


def test_the_coriolis_term_matches_finite_differences(robot, lopsided_payload):
    """Cᵀ·q' is the gradient of the kinetic energy."""
    arm = Arm.assemble(robot, payload=lopsided_payload)
    q, dq = np.random.default_rng(2).uniform(-2, 2, (2, arm.joint_count))

    def terms_at(posture):
        return ModelTerms(arm, posture[None], dq[None])

    def energy(posture):
        return 0.5 * dq @ terms_at(posture).inertia[0] @ dq

    step = 1e-6
    gradient = [(energy(q + nudge) - energy(q - nudge)) / (2 * step) for nudge in step * np.eye(len(q))]
    assert_allclose(terms_at(q).coriolis[0].T @ dq, gradient, atol=1e-7)


def test_the_inertia_is_computed_when_asked_for_after_the_other_terms():
    arm = Arm.assemble("panda")
    q, dq = np.random.default_rng(0).uniform(-1, 1, (2, 1, 7))
    terms = ModelTerms(arm, q, dq)
    terms.motor_torque(None, dq, out=np.zeros_like(q))  # needs no inertia
    assert_array_equal(terms.inertia, ModelTerms(arm, q, dq).inertia)
    assert terms.inertia.any()


def test_each_arms_friction_is_what_the_momentums_rate_leaves_out():
    q, dq, tau = np.random.default_rng(0).uniform(-1, 1, (3, 2, 6))
    terms = ModelTerms(Arm.assemble("ur5"), q, dq)
    friction = np.array([terms.friction(0), terms.friction(1)])
    mu_without_friction = terms.momentum(tau, with_friction=False)[1].copy()
    mu = terms.momentum(tau)[1]
    assert friction.all()
    assert_allclose(mu_without_friction - mu, friction)
