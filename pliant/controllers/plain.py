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

_MEANINGS = {"pose": "the tool's pose, x y z qw qx qy qz", "position": "joint targets", "torque": "joint torques"}


class PlainController(Component, ABC):
    """Subclass this for a controller of your own. Each arm gets its own copy of the object.

    gives: `pose` (7,), which Pliant's inverse kinematics follows within every limit; `position`, the joint targets
    in rad; or `torque`, in Nm, with gravity. While the readings are unsound, it is not called, and the arm is held.
    """

    gives: ClassVar[str] = "pose"

    def reset(self, arm: ArmState) -> None:
        """Start anew, at the start of an episode."""

    @abstractmethod
    def update(self, arm: ArmState, estimate: Estimate) -> Values:
        """Return this tick's command."""


class PerArmControllerAdapter(Controller):
    def __init__(self, plain: PlainController) -> None:
        self.plain = plain
        self._gives = one_of("value of gives", plain.gives, _MEANINGS)
        self.command = "torque" if self._gives == "torque" else "position"  # type: ignore[misc]

    def start(self, setup: Setup) -> None:
        self._setup = setup
        self.arms = [copy.deepcopy(self.plain) for _ in range(setup.num_arms)]
        self._follower = DifferentialIK(setup) if self._gives == "pose" else None
        self._answers = np.zeros((setup.num_arms, 7 if self._follower else setup.arm.joint_count))

    def update(self, measurement: Measurement, estimate: Estimate) -> Array:
        answers = self._answers
        previous = self._answers.copy()
        for i, plain in enumerate(self.arms):
            if measurement.valid[i]:
                arm = ArmState(self._setup, measurement, i)
                if measurement.episode_start[i]:
                    plain.reset(arm)
                own = Estimate(**{name: values[i].copy() for name, values in vars(estimate).items()})
                answers[i] = checked_answer(
                    plain.update, plain.update(arm, own), answers.shape[1], _MEANINGS[self._gives]
                )
            elif self._gives == "torque":
                answers[i] = measurement.terms.gravity[i]
        if not self._follower:
            return answers
        lengths = np.linalg.norm(answers[:, 3:], axis=1, keepdims=True)
        if np.abs(lengths - 1).max() > 0.1:
            raise InputError(f"{type(self.plain).__name__}.update must return a pose with a unit quaternion.")
        answers[:, 3:] /= lengths
        np.copyto(previous, answers, where=measurement.episode_start[:, None])
        return self._follower.follow(measurement, previous, answers)
