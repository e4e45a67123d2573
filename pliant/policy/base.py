"""A policy: an estimator and a controller, run on whatever reports like an arm."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pliant.controllers.base import Controller
from pliant.controllers.motion.computed_torque import ComputedTorque
from pliant.controllers.registry import ControllerChoice, make_controller
from pliant.core.types import Array
from pliant.core.validation import InputError, UnsuitableError, check_float, check_int
from pliant.estimators.base import Estimate, Estimator
from pliant.estimators.contact.localisation import Collision, locate
from pliant.estimators.registry import EstimatorChoice
from pliant.estimators.runner import EstimatorRunner
from pliant.interface.setup import RealObservation, Setup
from pliant.robots.dynamics.surface_points import Surface
from pliant.robots.payload import Payload

MAX_LOAD_RATIO = 1.5  # of the payload's inertia to the virtual mass; at 2.4 the UR5 and the LWR both shake


class Policy:
    """An estimator and a controller that together map an observation to an action. `make_policy` makes one.

    An arm restarts whenever its `time` is zero. After a dropout, or a reading that is not finite, the estimate is
    zero and not `valid`, and the arm brakes. It goes on once the readings are sound.

    Under torque control, computed torque follows a controller's joint targets. Computed torque cannot brake an arm
    whose `q` or `dq` is missing.

    A policy that is reset with an observation of a real arm takes on that arm's model, limits and checks.

    Args:
        setup: The nominal arm, the time step and the size of the batch. `make_policy` reads it from the environment.
        estimator: A name such as `"gmo(gain=10)"`, or a configured estimator. The policy runs a copy.
        controller: A name, or a configured controller. The policy runs a copy.

    Attributes:
        estimator: The running estimator, as for `policy.estimator.tare_again()`.
        controller: The running controller, as for `policy.controller.set_gains(...)`.
    """

    estimator: Estimator
    controller: Controller
    _surface: Surface | None  # made when a collision is first located

    def __init__(self, setup: Setup, estimator: EstimatorChoice, controller: ControllerChoice) -> None:
        self._initial_setup = setup
        self._setup = setup
        self._is_started = False
        self._start(setup, estimator, controller)
        self._is_started = True

    def reset(self, observation: Mapping[str, Any]) -> None:
        """Start every arm anew from `observation`. The first reset also compiles whatever the policy needs."""
        self._adopt(observation.setup if isinstance(observation, RealObservation) else self._initial_setup)
        measurement = self._runner.measurement
        measurement.forget()
        self(observation)
        measurement.forget()

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        """The action for this tick: joint targets (rad) or torques (Nm), of shape (joints,) or (arms, joints)."""
        if isinstance(observation, RealObservation) and not self._is_started_for(observation.setup):
            self._meet_real_arm(observation)
        runner = self._runner
        try:
            runner.update(observation)
            action = self.controller.update(runner.measurement, runner.estimate)
        except BaseException as error:
            if self._setup.stop:
                self._setup.stop(f"the policy raised {type(error).__name__}")
            raise
        if self._computed_torque:
            self._computed_torque.set_targets(runner.measurement, action)
            action = self._computed_torque.torques(runner.measurement)
        return action.copy() if self._setup.batched else action[0].copy()

    @property
    def estimate(self) -> Estimate:
        """A copy of the estimate for the observation last passed in."""
        arms = slice(None) if self._setup.batched else 0
        return Estimate(**{name: values[arms].copy() for name, values in vars(self.live_estimate).items()})

    @property
    def live_estimate(self) -> Estimate:
        """The estimate of the whole batch, which the next tick overwrites. It is not part of the public API."""
        return self._runner.estimate

    def collision(self, arm: int = 0, friction: float = 0.1) -> Collision:
        """The link, the point and the force of the present contact. The search takes some milliseconds.

        Args:
            arm: Which arm of a batch, from 0. Default 0.
            friction: The fraction of the force that may lie along the link's surface. A smaller one identifies more
                contacts. Default 0.1.
        """
        arm = check_int("arm", arm, 0, self._setup.num_arms - 1)
        friction = check_float("friction", friction, "non-negative")
        return self._locate_collision(arm, friction)

    def _locate_collision(self, arm: int, friction: float) -> Collision:
        if self._surface is None:
            self._surface = Surface.of(self._setup.arm)
        q = self._runner.measurement.q[arm]
        estimate = self._runner.estimate
        link = int(estimate.link[arm])
        return locate(self._surface, q, estimate.tau_ext[arm], estimate.tau_threshold[arm], link, friction)

    def _start(self, setup: Setup, estimator: EstimatorChoice, controller: ControllerChoice) -> None:
        """Make and start the components. It runs in the constructor, and again for each change of arm."""
        self._runner = EstimatorRunner(setup, estimator)
        self.estimator = self._runner.estimator
        self.controller = make_controller(controller)
        _check_suitable(setup, self.estimator, self.controller)
        self.controller.start(setup.without_truth())
        self.controller.freeze()
        if self.estimator.leaks_load_inertia():
            _warn_of_heavy_load(setup.arm.payload, *self.controller.min_mass())
        needs_torques = self.controller.command != setup.control
        self._computed_torque = ComputedTorque(setup) if needs_torques else None
        self._surface = None

    def _is_started_for(self, setup: Setup) -> bool:
        """Each real arm has a `stop` of its own, and a simulated one has none, so `stop` tells arms apart."""
        return self._is_started and setup.stop == self._setup.stop

    def _adopt(self, setup: Setup) -> None:
        if self._is_started_for(setup):
            return
        self._is_started = False  # so that a start that fails is tried again
        self._setup = setup
        self._start(setup, self.estimator, self.controller)
        self._is_started = True

    def _meet_real_arm(self, observation: RealObservation) -> None:
        """Take on an arm that stands at the start of its episode. Starting is too slow for an arm under way."""
        setup = observation.setup
        if observation["time"] == 0:
            self._adopt(setup)
            return
        if setup.stop:
            setup.stop("the policy was not reset for this arm")
        raise InputError("This policy was not reset for this arm. Call policy.reset(obs) after env.reset().")


def _check_suitable(setup: Setup, estimator: Estimator, controller: Controller) -> None:
    if controller.command == "torque" and setup.control != "torque":
        raise UnsuitableError(
            f"{type(controller).__name__} commands torques, so it needs an environment with control='torque'."
        )
    unverified = setup.unverified & set(estimator.reads)
    if controller.yields and unverified:
        reading = "wrist sensor" if "ft" in unverified else "joint torques"
        raise UnsuitableError(
            f"The sign of the {reading} is not verified for this address, and a wrong one would make the arm "
            "run into the hand. Run `pliant check`, and use the robot file that it writes."
        )


def _warn_of_heavy_load(payload: Payload, virtual_mass: float, virtual_inertia: float) -> None:
    inertia_at_tool = payload.body.inertia_about(np.array(payload.tool_point))
    largest_inertia = np.linalg.eigvalsh(inertia_at_tool)[-1]
    ratio = payload.mass / virtual_mass + largest_inertia / virtual_inertia
    if ratio > MAX_LOAD_RATIO:
        warnings.warn(
            f"The payload's inertia is {ratio:.1f} times the virtual mass, and its compensation lags, so "
            f"the arm may shake. Raise the mass by a factor of {ratio / MAX_LOAD_RATIO:.1f} or more.",
            stacklevel=4,
        )
