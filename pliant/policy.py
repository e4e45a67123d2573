"""A policy: an estimator and a controller, run on whatever reports like an arm."""

import dataclasses
import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pliant.controllers.learned.agent_admittance import Layout, ticks_per_step
from pliant.controllers.learned.controller import Learned
from pliant.controllers.learned.mlp_policy import MlpPolicy
from pliant.controllers.motion.computed_torque import ComputedTorque
from pliant.controllers.registry import ControllerChoice, make_controller
from pliant.core.types import Array
from pliant.core.validation import InputError, UnsuitableError, check_array, check_float, check_int
from pliant.estimators.base import Estimate
from pliant.estimators.contact.localisation import Collision, locate
from pliant.estimators.registry import DEFAULT_ESTIMATOR, TUNING_ESTIMATOR, EstimatorChoice, make_estimator
from pliant.estimators.runner import EstimatorRunner
from pliant.interface.setup import RealObservation, Setup
from pliant.robots.dynamics.surface_points import Surface
from pliant.robots.payload import Payload

MOST_LOAD_RATIO = 1.5  # of the payload's inertia to the virtual mass; at 2.4 the UR5 and the LWR both shake


class Policy:
    """Maps an observation to an action. `make_policy` makes one.

    An arm restarts whenever its `time` is zero. After a reading that is not finite, or a dropout, the
    estimate is zero and not `valid` and the arm brakes; it goes on once the readings are sound. Under torque
    control, a controller's joint targets are followed by computed torque, which cannot brake
    an arm whose `q` or `dq` is missing.

    Given an observation of a real arm, it takes on that arm's model, limits and checks, wherever it was made.
    """

    def __init__(self, setup: Setup, estimator: EstimatorChoice, controller: ControllerChoice) -> None:
        self._own_setup = setup
        self._start(setup, estimator, controller)

    def _start(self, setup: Setup, estimator: EstimatorChoice, controller: ControllerChoice) -> None:
        self._stop: Any = NotImplemented  # so that a start that fails is tried again
        self.runner = EstimatorRunner(setup, estimator)
        self._batched = setup.batched
        self.estimator = self.runner.estimator
        self.controller = make_controller(controller)
        if self.controller.command == "torque" and setup.control != "torque":
            raise UnsuitableError(
                f"{type(self.controller).__name__} commands torques, so it needs an environment with control='torque'."
            )
        if self.controller.yields and (unsure := sorted(setup.unverified & set(self.estimator.reads))):
            reading = {"ft": "wrist sensor", "tau": "joint torques"}[unsure[0]]
            raise UnsuitableError(
                f"The sign of the {reading} is not verified for this address, and a wrong one would make the arm "
                "run into the hand. Run `pliant check`, and use the robot file that it writes."
            )
        self.controller.start(setup.without_truth())
        self._stop = setup.stop
        if self.estimator.leaks_load_inertia():
            _check_load(setup.arm.payload, *self.controller.least_mass())
        self._arm = setup.arm
        self._servo = ComputedTorque(setup) if self.controller.command != setup.control else None

    def reset(self, observation: Mapping[str, Any]) -> None:
        """Start every arm anew from `observation`. This also compiles whatever the policy needs."""
        self._serve(observation.setup if isinstance(observation, RealObservation) else self._own_setup)
        self.runner.measurement.forget()
        self(observation)
        self.runner.measurement.forget()

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        if isinstance(observation, RealObservation):
            self._serve(observation.setup)
        runner = self.runner
        try:
            runner.update(observation)
            action = self.controller.update(runner.measurement, runner.estimate)
        except BaseException as error:
            if self._stop:
                self._stop(f"the policy raised {type(error).__name__}")
            raise
        if self._servo:
            self._servo.aim(runner.measurement, action)
            action = self._servo.torques(runner.measurement)
        return action.copy() if self._batched else action[0].copy()

    def _serve(self, setup: Setup) -> None:
        if setup.stop != self._stop:
            self.__dict__.pop("_surface", None)
            self._start(setup, self.estimator, self.controller)

    @property
    def estimate(self) -> Estimate:
        """The estimate for the observation last passed in, as a copy."""
        arms = slice(None) if self._batched else 0
        return Estimate(**{name: values[arms].copy() for name, values in vars(self.runner.estimate).items()})

    def collision(self, arm: int = 0, friction: float = 0.1) -> Collision:
        """The link, the point and the force of the present contact on one arm. It takes some milliseconds.

        `friction` is the share of the force that may lie along the surface; the less, the more is identifiable.
        """
        q = self.runner.measurement.q
        estimate = self.runner.estimate
        i = check_int("arm", arm, 0, len(q) - 1)
        friction = check_float("friction", friction, "non-negative")
        return locate(
            self._surface, q[i], estimate.tau_ext[i], estimate.tau_threshold[i], int(estimate.link[i]), friction
        )

    @functools.cached_property
    def _surface(self) -> Surface:
        return Surface.of(self._arm)


class AgentPolicy(Policy):
    """A `learned` network as the agent of an environment with `control="admittance"`, whose estimate it shows."""

    def __init__(self, setup: Setup, step: float, controller: ControllerChoice, inner: Policy | None) -> None:
        self.controller = make_controller(controller)
        self._batched = setup.batched
        self._count = setup.num_arms
        if not isinstance(self.controller, Learned):
            raise UnsuitableError(
                "Under control='admittance' the action is the gains, which only the controller `learned` gives. "
                "Run the others with control='position': the same motion earns the same return."
            )
        if self.controller != Learned(file=self.controller.file):
            raise UnsuitableError(
                "Under control='admittance' the environment runs the law, so `learned` takes only a file."
            )
        self._network = MlpPolicy.for_robot(setup.arm.robot, self.controller.file)
        self._layout = Layout.of(setup)
        if self._network.layout(step) != self._layout:
            raise UnsuitableError(
                "The policy has another observation layout: one task has a spring, and the other none."
            )
        if inner:
            self.runner = inner.runner
            self._arm = setup.arm
            self.estimator = inner.estimator

    def reset(self, observation: Any) -> None:
        self(observation)

    def __call__(self, observation: Any) -> Any:
        shape = (self._count, len(self._layout.observations))
        observations = check_array("The observation", observation)
        actions = np.zeros((self._count, len(self._layout.actions)))
        if observations.shape != shape[not self._batched :]:
            raise InputError(f"The observation has shape {observations.shape}, not {shape[not self._batched :]}.")
        self._network.act(np.ones(self._count, dtype=bool), observations.reshape(shape), actions)
        return (actions if self._batched else actions[0]).astype(np.float32)


def make_policy(
    env: Any, estimator: EstimatorChoice | None = None, controller: ControllerChoice = "admittance"
) -> Policy:
    """A policy for a Pliant environment, single or batched, from names or configured objects.

    The estimator is by default `kfo`; but `friction-kf` under `learned` and in a simulated `Guide`, as tuned.
    """
    inner = getattr(env, "unwrapped", env)
    if hasattr(inner, "setup"):
        setup = inner.setup
        truth = inner.ground_truth
    elif hasattr(inner, "call"):  # Gymnasium's own sync and async batches
        setup = inner.call("setup")[0]
        truth = functools.partial(_gathered_truth, inner)
        if setup.stop:
            raise UnsuitableError("A batch restarts its arms by itself, so it cannot drive hardware. Use gym.make.")
    else:
        raise InputError(f"make_policy takes an environment from gym.make('pliant/...') or gym.make_vec, got {env!r}.")
    batch = {"num_arms": inner.num_envs, "batched": True} if hasattr(inner, "num_envs") else {}
    setup = dataclasses.replace(setup, truth=None if setup.stop else truth, **batch)
    if setup.control == "admittance":
        agent = AgentPolicy(
            setup, setup.dt * ticks_per_step(setup.dt), controller, getattr(inner, "inner_policy", lambda: None)()
        )
        if estimator is not None and hasattr(agent, "estimator") and make_estimator(estimator) != agent.estimator:
            raise UnsuitableError("Under control='admittance', the estimator is an option of the environment.")
        return agent
    return Policy(
        setup,
        default_estimator(setup.is_tuned and not setup.stop, controller) if estimator is None else estimator,
        controller,
    )


def default_estimator(is_tuned: bool, controller: ControllerChoice) -> str:
    return TUNING_ESTIMATOR if is_tuned or isinstance(make_controller(controller), Learned) else DEFAULT_ESTIMATOR


def _check_load(payload: Payload, mass: float, inertia: float) -> None:
    load_inertia = np.linalg.eigvalsh(payload.body.inertia_about(np.array(payload.tool_point)))[-1]
    ratio = payload.mass / mass + load_inertia / inertia
    if ratio > MOST_LOAD_RATIO:
        warnings.warn(
            f"The payload's inertia is {ratio:.1f} times the virtual mass, and its compensation lags, so "
            f"the arm may shake. Raise the mass by a factor of {ratio / MOST_LOAD_RATIO:.1f} or more.",
            stacklevel=4,
        )


def _gathered_truth(envs: Any) -> tuple[Array, Array]:
    wrenches, torques = zip(*envs.call("ground_truth"), strict=True)
    return np.concatenate(wrenches), np.concatenate(torques)
