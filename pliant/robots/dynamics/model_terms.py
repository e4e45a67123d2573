"""Kinematics and dynamics of the nominal model, computed at most once per tick, and only if asked for."""

import numpy as np
import pinocchio as pin

from pliant.core.types import Array, Records
from pliant.numerics.jit import kernel
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction, sliding_friction
from pliant.robots.dynamics.kinematics import forward_kinematics_batch
from pliant.robots.dynamics.pinocchio_model import build_pinocchio, loaded_last_link
from pliant.robots.rigid_body import Body


class ModelTerms:
    """Terms of M·q'' + C·q' + g + friction = τ + τ_ext for a batch, at the arrays `q` and `dq`.

    They describe the side of the drive at which τ is measured: with link-side sensors, M has no rotor
    inertia and the friction has no gear friction. Call `invalidate` after changing `q` or `dq`,
    or `payloads` (arms, 10), which is `Body.as_array` of what each arm carries where that varies.
    """

    def __init__(self, arm: Arm, q: Array, dq: Array, payloads: Array | None = None) -> None:
        count, n = q.shape
        self._felt_friction, self._all_friction = (joint_friction(arm, felt_only=only) for only in (True, False))
        self._no_friction = np.zeros_like(self._felt_friction)
        self._bias = arm.robot.per_joint(arm.robot.drives.torque_bias)
        self._arm = arm
        self._payloads = payloads
        self._known_payloads = np.full((count, 10), np.nan)
        self._last_links = [pin.Inertia.Zero()] * count
        self._chain = arm.chain
        self._q = q
        self._dq = dq
        self._model = build_pinocchio(arm, rotor_inertia=arm.in_measured_torque(arm.robot.drives.rotor_inertia))
        self._data = self._model.createData()
        self._pose = np.zeros((count, 7))
        self._jacobian = np.zeros((count, 6, n))
        self._inertia = np.zeros((count, n, n))
        self._coriolis = np.zeros((count, n, n))
        self._gravity = np.zeros((count, n))
        self._still = np.zeros((count, n))
        self._rotor = arm.hidden_rotor
        self._momentum = np.zeros((count, n))
        self._momentum_rate = np.zeros((count, n))
        self._rows = list(zip(q, dq, self._inertia, self._coriolis, self._gravity, strict=True))
        self.invalidate()

    def invalidate(self) -> None:
        self._has_kinematics = self._has_inertia = self._has_bias = False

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
        """C (arms, joints, joints), in the form for which M' = C + Cᵀ."""
        if not self._has_bias:
            self._update_dynamics()
        return self._coriolis

    @property
    def gravity(self) -> Array:
        """g (arms, joints), in Nm."""
        if not self._has_bias:
            self._update_dynamics()
        return self._gravity

    def _update_kinematics(self) -> None:
        forward_kinematics_batch(self._chain, self._q, self._pose, self._jacobian)
        self._has_kinematics = True

    def _update_dynamics(self, with_inertia: bool = True) -> tuple[Array, Array, Array]:
        if not (self._has_inertia if with_inertia else self._has_bias):
            model = self._model
            data = self._data
            last_links = self._loaded_links()
            for i, (q, dq, inertia, coriolis, gravity) in enumerate(self._rows):
                if last_links:
                    model.inertias[-1] = last_links[i]
                if with_inertia:
                    inertia[...] = pin.crba(model, data, q)
                coriolis[...] = pin.computeCoriolisMatrix(model, data, q, dq)
                gravity[...] = pin.computeGeneralizedGravity(model, data, q)
            self._has_inertia = with_inertia
            self._has_bias = True
        return self._inertia, self._coriolis, self._gravity

    def momentum(self, tau: Array, with_friction: bool = True) -> tuple[Array, Array]:
        """p = M·q' and μ = τ + Cᵀ·q' - g - friction, each (arms, joints), so that p' = μ + τ_ext."""
        inertia, coriolis, gravity = self._update_dynamics()
        friction = self._felt_friction if with_friction else self._no_friction
        _momentum(inertia, coriolis, gravity, friction, self._bias, self._dq, tau, self._momentum, self._momentum_rate)
        return self._momentum, self._momentum_rate

    def friction(self, i: int) -> Array:
        """The sliding friction that arm i's measured torque includes, with that torque's known bias."""
        joints = zip(self._felt_friction, self._dq[i], self.gravity[i], strict=True)
        return np.asarray(self._bias + [sliding_friction(*joint) for joint in joints])

    def motor_torque(self, ddq: Array | None, sliding: Array, out: Array) -> None:
        """What the motors must give for `ddq`, or for none, with rotors and all friction at the speeds `sliding`."""
        terms = self._update_dynamics(with_inertia=ddq is not None)
        _motor_torque(
            *terms, self._rotor, self._all_friction, self._dq, self._still if ddq is None else ddq, sliding, out
        )

    def _loaded_links(self) -> list[pin.Inertia]:
        if self._payloads is None:
            return []
        if self._payloads.tobytes() != self._known_payloads.tobytes():
            for i in np.flatnonzero((self._payloads != self._known_payloads).any(axis=1)).tolist():
                self._last_links[i] = loaded_last_link(self._arm, Body.from_array(self._payloads[i]))
            self._known_payloads[:] = self._payloads
        return self._last_links


@kernel
def _motor_torque(
    inertia: Array,
    coriolis: Array,
    gravity: Array,
    rotor: Array,
    friction: Records,
    dq: Array,
    ddq: Array,
    sliding: Array,
    out: Array,
) -> None:
    for i in range(len(dq)):
        for j in range(dq.shape[1]):
            out[i, j] = (
                gravity[i, j] + rotor[j] * ddq[i, j] + sliding_friction(friction[j], sliding[i, j], gravity[i, j])
            )
            for k in range(dq.shape[1]):
                out[i, j] += inertia[i, j, k] * ddq[i, k] + coriolis[i, j, k] * dq[i, k]


@kernel
def _momentum(
    inertia: Array,
    coriolis: Array,
    gravity: Array,
    friction: Records,
    bias: Array,
    dq: Array,
    tau: Array,
    momentum: Array,
    rate: Array,
) -> None:
    for i in range(len(dq)):
        for j in range(dq.shape[1]):
            momentum[i, j] = 0.0
            rate[i, j] = tau[i, j] - bias[j] - gravity[i, j] - sliding_friction(friction[j], dq[i, j], gravity[i, j])
            for k in range(dq.shape[1]):
                momentum[i, j] += inertia[i, j, k] * dq[i, k]
                rate[i, j] += coriolis[i, k, j] * dq[i, k]
