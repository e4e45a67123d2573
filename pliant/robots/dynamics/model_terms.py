"""Kinematics and dynamics of the nominal model, computed at most once per tick, and only if asked for."""

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from pliant.core.types import Array, Records
from pliant.numerics.jit import bind, kernel
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction, sliding_friction
from pliant.robots.dynamics.kinematics import forward_kinematics_batch
from pliant.robots.dynamics.pinocchio_model import build_pinocchio, loaded_last_link
from pliant.robots.rigid_body import Body


class ModelTerms:
    """The terms of the equation of motion, for a batch of arms:

        M(q)·q'' + C(q, q')·q' + g(q) + friction = τ + τ_ext

    The terms describe the side of the drive at which τ is measured. With link-side sensors, M has no rotor inertia, and
    the friction has no gear friction.

    The arguments are kept, not copied: change them in place, and then call `invalidate`. The next update overwrites
    the arrays that were returned. The methods run bound kernels, so give them C-contiguous arrays of floats.

    Args:
        arm: The nominal model.
        q: Joint positions (arms, joints), in rad.
        dq: Joint velocities (arms, joints), in rad/s.
        payloads: What each arm carries (arms, 10), as `Body.as_array`. Default None: `arm.payload`, always.
    """

    def __init__(self, arm: Arm, q: Array, dq: Array, payloads: Array | None = None) -> None:
        num_arms, n = q.shape
        robot = arm.robot
        self._model = build_pinocchio(arm, rotor_inertia=arm.in_measured_torque(robot.drives.rotor_inertia))
        self._data = self._model.createData()
        self._last_links = None if payloads is None else _LoadedLastLinks(arm, payloads)

        self._pose = np.zeros((num_arms, 7))
        self._jacobian = np.zeros((num_arms, 6, n))
        self._inertia = np.zeros((num_arms, n, n))
        self._coriolis = np.zeros((num_arms, n, n))
        self._gravity = np.zeros((num_arms, n))
        self._p = np.zeros((num_arms, n))
        self._mu = np.zeros((num_arms, n))
        # Each arm's views are made once, since slicing at every tick is slow.
        self._views_per_arm = list(zip(q, dq, self._inertia, self._coriolis, self._gravity, strict=True))

        self._measured_friction = joint_friction(arm, measured_only=True)
        self._no_friction = np.zeros_like(self._measured_friction)
        self._no_acceleration = np.zeros((num_arms, n))
        all_friction = joint_friction(arm, measured_only=False)
        torque_bias = robot.per_joint(robot.drives.torque_bias)

        terms = _Terms(M=self._inertia, C=self._coriolis, g=self._gravity)
        self._compute_kinematics = bind(forward_kinematics_batch, arm.chain, q, self._pose, self._jacobian)
        self._compute_momentum = bind(_momentum, terms, torque_bias, dq, self._p, self._mu)
        self._compute_friction = bind(_biased_friction, self._measured_friction, torque_bias, dq, self._gravity)
        self._compute_motor_torque = bind(_motor_torque, terms, arm.hidden_rotor, all_friction, dq)
        self.invalidate()

    def invalidate(self) -> None:
        """Declare that `q`, `dq` or `payloads` has changed."""
        self._has_kinematics = False
        self._has_inertia = False
        self._has_coriolis_and_gravity = False

    @property
    def pose(self) -> Array:
        """The tool pose (arms, 7): position in m, then a quaternion with its scalar first."""
        if not self._has_kinematics:
            self._update_kinematics()
        return self._pose

    @property
    def jacobian(self) -> Array:
        """J (arms, 6, joints), at the tool point in base axes."""
        if not self._has_kinematics:
            self._update_kinematics()
        return self._jacobian

    @property
    def inertia(self) -> Array:
        """M (arms, joints, joints), in kg m²."""
        if not self._has_inertia:
            self._update_dynamics()
        return self._inertia

    @property
    def coriolis(self) -> Array:
        """C (arms, joints, joints), in kg m²/s, in the form for which M' = C + Cᵀ."""
        if not self._has_coriolis_and_gravity:
            self._update_dynamics()
        return self._coriolis

    @property
    def gravity(self) -> Array:
        """g (arms, joints), in Nm."""
        if not self._has_coriolis_and_gravity:
            self._update_dynamics()
        return self._gravity

    def momentum(self, tau: Array, with_friction: bool = True) -> tuple[Array, Array]:
        """The generalised momentum p (Nm s) and its modelled rate μ (Nm), each (arms, joints), so that p' = μ + τ_ext.

            p = M·q'
            μ = τ + Cᵀ·q' - g - friction

        τ is the measured torque `tau` (arms, joints) less its known bias.
        """
        if not self._has_inertia:
            self._update_dynamics()
        self._compute_momentum(self._measured_friction if with_friction else self._no_friction, tau)
        return self._p, self._mu

    def friction(self, i: int) -> Array:
        """The sliding friction in arm i's measured torque, plus that torque's known bias: a new array (joints,), Nm."""
        if not self._has_coriolis_and_gravity:
            self._update_dynamics()
        torques = np.empty(len(self._measured_friction))
        self._compute_friction(i, torques)
        return torques

    def motor_torque(self, ddq: Array | None, sliding: Array, out: Array) -> None:
        """Inverse dynamics at the motors, with all rotor inertia and all friction. Each array is (arms, joints).

        Args:
            ddq: The accelerations to produce, in rad/s². None means zero, and saves computing M.
            sliding: The speeds at which to evaluate the friction, in rad/s.
            out: Receives the torques, in Nm.
        """
        if ddq is None:
            ddq = self._no_acceleration
            if not self._has_coriolis_and_gravity:
                self._update_dynamics(with_inertia=False)
        elif not self._has_inertia:
            self._update_dynamics()
        self._compute_motor_torque(ddq, sliding, out)

    def _update_kinematics(self) -> None:
        self._compute_kinematics()
        self._has_kinematics = True

    def _update_dynamics(self, with_inertia: bool = True) -> None:
        """Compute C and g, and by default M too: one pass over the arms is cheaper than a second one later."""
        model = self._model
        data = self._data
        last_links = self._last_links.current() if self._last_links else None

        for i, (q, dq, inertia, coriolis, gravity) in enumerate(self._views_per_arm):
            if last_links:
                model.inertias[-1] = last_links[i]
            if with_inertia:
                inertia[...] = pin.crba(model, data, q)
            coriolis[...] = pin.computeCoriolisMatrix(model, data, q, dq)
            gravity[...] = pin.computeGeneralizedGravity(model, data, q)

        self._has_inertia = with_inertia
        self._has_coriolis_and_gravity = True


class _LoadedLastLinks:
    """Each arm's last link joined with its row of `payloads`. A link is rebuilt only when that row has changed."""

    def __init__(self, arm: Arm, payloads: Array) -> None:
        self._arm = arm
        self._payloads = payloads
        self._built_for = np.full(payloads.shape, np.nan)
        self._links = [pin.Inertia.Zero()] * len(payloads)

    def current(self) -> list[pin.Inertia]:
        if self._payloads.tobytes() != self._built_for.tobytes():  # far quicker than comparing the arrays
            has_changed = (self._payloads != self._built_for).any(axis=1)
            for i in np.flatnonzero(has_changed).tolist():
                self._links[i] = loaded_last_link(self._arm, Body.from_array(self._payloads[i]))
            self._built_for[:] = self._payloads
        return self._links


class _Terms(NamedTuple):
    """The rigid-body terms of the equation of motion."""

    M: Array  # (arms, joints, joints) kg m²
    C: Array  # (arms, joints, joints) kg m²/s
    g: Array  # (arms, joints) Nm; also taken as the torque that a joint carries, on which its friction depends


@kernel
def _momentum(terms: _Terms, bias: Array, dq: Array, p: Array, mu: Array, friction: Records, tau: Array) -> None:
    """Write p = M·q' and μ = τ - bias - g - friction + Cᵀ·q'."""
    M, C, g = terms
    num_arms, n = dq.shape
    for i in range(num_arms):
        for j in range(n):
            p[i, j] = 0.0
            mu[i, j] = tau[i, j] - bias[j] - g[i, j] - sliding_friction(friction[j], dq[i, j], g[i, j])
            for k in range(n):
                p[i, j] += M[i, j, k] * dq[i, k]
                mu[i, j] += C[i, k, j] * dq[i, k]


@kernel
def _biased_friction(friction: Records, bias: Array, dq: Array, g: Array, i: int, out: Array) -> None:
    for j in range(len(out)):
        out[j] = bias[j] + sliding_friction(friction[j], dq[i, j], g[i, j])


@kernel
def _motor_torque(
    terms: _Terms, hidden_rotor: Array, friction: Records, dq: Array, ddq: Array, sliding: Array, tau: Array
) -> None:
    """Write τ = g + hidden_rotor·q'' + friction(sliding) + M·q'' + C·q'."""
    M, C, g = terms
    num_arms, n = dq.shape
    for i in range(num_arms):
        for j in range(n):
            tau[i, j] = g[i, j] + hidden_rotor[j] * ddq[i, j] + sliding_friction(friction[j], sliding[i, j], g[i, j])
            for k in range(n):
                tau[i, j] += M[i, j, k] * ddq[i, k] + C[i, j, k] * dq[i, k]
