"""A controller in plain NumPy for one arm, and the adapter that runs it on any number."""

import copy
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pliant.controllers.base import Controller
from pliant.controllers.motion.differential_ik import DifferentialIK
from pliant.core.registry import Component
from pliant.core.types import Array, Values
from pliant.core.validation import InputError, one_of
from pliant.estimators.base import Estimate
from pliant.interface.arm_state import ArmState, checked_answer
from pliant.interface.measurement import Measurement
from pliant.interface.setup import Setup

MAX_QUATERNION_ERROR = 0.1  # of its length; a smaller error is normalised away

# The values of `gives`, and how an error message describes each.
_OUTPUTS = {"pose": "the tool's pose, x y z qw qx qy qz", "position": "joint targets", "torque": "joint torques"}


class PlainController(Component, ABC):
    """The base of a controller of your own. Each arm gets its own copy of the object.

    While an arm's readings are not valid, `update` is not called, and the arm is held.

    Attributes:
        gives: What `update` returns. `pose` (the default) is the tool's pose (7,) in the base frame, as
            x y z qw qx qy qz; Pliant's inverse kinematics follows it within every limit. `position` is the joint
            targets (joints,), in rad. `torque` is the joint torques (joints,), in Nm, gravity included.
    """

    gives: ClassVar[str] = "pose"

    def reset(self, arm: ArmState) -> None:
        """Start anew. It runs at the start of each episode, before the first `update`.

        Args:
            arm: The first observation, and the nominal model's terms at it.
        """

    @abstractmethod
    def update(self, arm: ArmState, estimate: Estimate) -> Values:
        """Return this tick's command, of the kind that `gives` names.

        Args:
            arm: The observation, and the nominal model's terms at it.
            estimate: The estimator's output for this arm, without a batch axis.
        """


class PerArmControllerAdapter(Controller):
    """Runs a `PlainController` on a batch.

    Attributes:
        plain: The controller as it was given.
        arms: The copies of `plain` that run, one for each arm.
    """

    def __init__(self, plain: PlainController) -> None:
        self.plain = plain
        self._gives = one_of("value of gives", plain.gives, _OUTPUTS)
        self.command = "torque" if self._gives == "torque" else "position"  # type: ignore[misc]

    def start(self, setup: Setup) -> None:
        self._setup = setup
        self.arms = [copy.deepcopy(self.plain) for _ in range(setup.num_arms)]
        gives_pose = self._gives == "pose"
        self._ik = DifferentialIK(setup) if gives_pose else None
        self._outputs = np.zeros((setup.num_arms, 7 if gives_pose else setup.arm.joint_count))

    def _parameter_names(self) -> frozenset[str]:
        """`policy.controller` is this adapter, so a user may take it for their own object."""
        return frozenset({"plain", *vars(self.plain)})

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        outputs = self._outputs
        previous = outputs.copy()
        for i in range(len(self.arms)):
            if measurement.valid[i]:
                outputs[i] = self._update_arm(i, measurement, estimate)
            elif self._gives == "torque":
                outputs[i] = measurement.terms.gravity[i]
        if not self._ik:
            return outputs

        self._normalise_quaternions(outputs)
        np.copyto(previous, outputs, where=measurement.episode_start[:, None])
        return self._ik.follow(measurement, previous, outputs)

    def _update_arm(self, i: int, measurement: Measurement, estimate: Estimate) -> Array:
        controller = self.arms[i]
        arm = ArmState(self._setup, measurement, i)
        if measurement.episode_start[i]:
            controller.reset(arm)

        arm_estimate = Estimate(**{name: values[i].copy() for name, values in vars(estimate).items()})
        output = controller.update(arm, arm_estimate)
        return checked_answer(controller.update, output, self._outputs.shape[1], _OUTPUTS[self._gives])

    def _normalise_quaternions(self, poses: Array) -> None:
        lengths = np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
        if np.abs(lengths - 1).max() > MAX_QUATERNION_ERROR:
            raise InputError(f"{type(self.plain).__name__}.update must return a pose with a unit quaternion.")
        poses[:, 3:] /= lengths
