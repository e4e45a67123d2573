"""The keyword arguments of `gym.make` and `gym.make_vec`: their checks, and the objects that they stand for."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, get_args

from pliant.core.validation import InputError, UnsuitableError, check_bool, check_float, check_int, one_of
from pliant.envs.human.person import Person, Population, with_stiffness
from pliant.envs.human.script import Script
from pliant.envs.tasks.base import Task
from pliant.envs.tasks.registry import TASKS, task_class
from pliant.estimators.registry import EstimatorChoice
from pliant.hardware.address import Address
from pliant.hardware.real_arm import RealArm
from pliant.interface.setup import Setup
from pliant.robots.arm import Arm, Source
from pliant.robots.payload import Payload
from pliant.robots.robot import MAX_RATE, MIN_RATE, SERVOS, Robot
from pliant.robots.safety import Safety
from pliant.robots.sensor import Sensor
from pliant.sim.realism import Realism

MAX_SECONDS = 1e6
MAX_THREADS = 1024
_SIMULATION_ONLY = (
    "realism",
    "servo",
    "person",
    "hand_stiffness",
    "obstacle_stiffness",
    "population",
    "render_mode",
    "threads",
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of an environment. `parse` makes and checks them.

    Attributes:
        robot: A shipped robot's name, the path of a robot file, or a `Robot`. The environment's id sets it.
        task: The name of a task, in lower case. The environment's id sets it.
        control: What an action is. `position` (the default): joint targets in rad. `torque`: motor torques in Nm,
            gravity included. `admittance`: the gains of an admittance law that runs beneath, each from -1 to 1.
        realism: How far the simulated arm is from its model: `ideal`, `nominal` (the default), `harsh`, or a `Realism`.
        rate: Ticks per second, in Hz, from 10 to 4000. The default is the robot file's.
        seconds: The length of an episode, in s. The default is the task's.
        payload: The load on the tool: a shipped payload's name, a file, a `Payload`, or `none`. The default is the
            task's, which for most tasks is no load.
        sensor: The wrist sensor: a shipped sensor's name, a file, a `Sensor`, or None. `default` is the task's, which
            for most tasks is the Mini45. On hardware, it is none unless `wrist_sensor` is given.
        servo: A joint servo in place of the robot file's: `roveda`, for seven joints. Default None.
        person: Who acts on the tool: a `Person`, a `Script` of forces, or None. The default is `Person()`, whose
            parameters are all drawn for each episode.
        hand_stiffness: In N/m, up to 20 000. It is short for `Person(stiffness=..., stiffening=1)`. By default the
            stiffness is drawn.
        obstacle_stiffness: Of the task's fixture, in N/m, up to the task's `max_obstacle_stiffness`. The default is
            the task's.
        population: Whom people are drawn from: `test` (the default), `train` or `outside`.
        render_mode: `rgb_array` to have `render` give pictures. Default None.
        threads: The number of threads for the physics of a batch. The default is one per 16 arms, up to one per core.
        estimator: What runs beneath control="admittance": a name or an estimator. The default is `friction-kf`, on
            which the shipped policies were trained.
        guard: Whether admittance laws run behind the stability guard. By default they do on hardware, under
            control="admittance", and in a task that compares laws. Elsewhere each law decides.
        safety: The limits that the supervisor enforces. The default is `Safety()` on hardware, and none in a
            simulation.
        hardware: The URL of a real arm, to run on in place of the simulation. Default None.
        wrist_sensor: The URL of that arm's wrist sensor, as `netft://HOST`. Default None.
        allow_motion: Whether the real arm is commanded. Default False: it is only read.
    """

    robot: Source | Robot
    task: str
    control: str = "position"
    realism: str | Realism = "nominal"
    rate: float | None = None
    seconds: float | None = None
    payload: Source | Payload | None = None
    sensor: Source | Sensor | None = "default"
    servo: str | None = None
    person: Person | Script | str | None = dataclasses.field(default_factory=Person)
    hand_stiffness: float | None = None
    obstacle_stiffness: float | None = None
    population: Population = "test"
    render_mode: str | None = None
    threads: int | None = None
    estimator: EstimatorChoice | None = None
    guard: bool | None = None
    safety: Safety | None = None
    hardware: str | None = None
    wrist_sensor: str | None = None
    allow_motion: bool = False

    @classmethod
    def parse(cls, keywords: dict[str, Any]) -> "Options":
        """The options that a user gave. Those that need the robot or the task are checked where they are used."""
        known_names = [field.name for field in dataclasses.fields(cls)]
        for name in keywords:
            one_of("option", name, known_names)
        options = cls(**keywords)
        options._check_values()
        options._check_combinations()
        if options.hardware is not None:
            options._check_for_hardware(keywords)
        return options

    def make_task_and_arm(self) -> tuple[Task, Arm]:
        """The task, and the nominal arm with its sensor and its payload."""
        robot = self._make_robot()
        task = self._make_task(robot)
        if self.control == "admittance" and not task.has_hand:
            raise UnsuitableError(f"control='admittance' is for the tasks with a hand, which {self.task} has not.")

        arm = Arm.assemble(robot, self._choose_sensor(task), self.payload)
        if self.hardware is None:
            arm = task.attach_payload(arm, has_users_payload=self.payload is not None)
            arm = Realism.of(self.realism).applied_to(arm)
        return task, arm

    def make_person(self) -> Person | Script | None:
        """Who acts on the tool, with `hand_stiffness` applied."""
        person = self.person
        if isinstance(person, str) and person.lower() == "none":
            person = None
        if not isinstance(person, Person | Script | None):
            raise InputError(f"person must be a pliant.Person, a pliant.Script or None, got {person!r}.")
        if self.hand_stiffness is not None:
            return with_stiffness(person, self.hand_stiffness)
        return person

    def timing(self, arm: Arm, task: Task) -> tuple[float, int]:
        """The length of a tick in s, and the number of ticks in an episode."""
        rate_hz = arm.robot.rate
        if self.rate is not None:
            rate_hz = check_float("rate (Hz)", self.rate, low=MIN_RATE, high=MAX_RATE)
        seconds = task.seconds
        if self.seconds is not None:
            seconds = check_float("seconds", self.seconds, "positive", high=MAX_SECONDS)
        return 1 / rate_hz, max(1, round(seconds * rate_hz))

    def setup(self, arm: Arm, task: Task) -> Setup:
        """What a policy that commands the joints may know."""
        is_real = self.hardware is not None
        guard = self.guard
        if guard is None and (is_real or task.compares_laws or self.control == "admittance"):
            guard = True
        safety = self.safety
        if safety is None and is_real:
            safety = Safety()

        dt, _ = self.timing(arm, task)
        return Setup(
            arm,
            dt,
            control="torque" if self.control == "torque" else "position",
            admittance=task.admittance,
            guard=guard,
            is_tuned=task.compares_laws,
            safety=safety,
        )

    def real_arm(self, setup: Setup) -> RealArm:
        """The arm at `hardware`, not yet connected."""
        sensor_address = None if self.wrist_sensor is None else Address.of_sensor(self.wrist_sensor)
        arm_address = Address.of_arm(self.hardware)
        return RealArm(setup.arm, arm_address, sensor_address, setup.dt, setup.safety or Safety(), self.allow_motion)

    def _check_values(self) -> None:
        one_of("control", self.control, ["position", "torque", "admittance"])
        one_of("population", self.population, get_args(Population))
        check_bool("allow_motion", self.allow_motion)
        if self.guard is not None:
            check_bool("guard", self.guard)
        if self.render_mode is not None:
            one_of("render mode", self.render_mode, ["rgb_array"])
        if self.threads is not None:
            check_int("threads", self.threads, 1, MAX_THREADS)
        if not isinstance(self.safety, Safety | None):
            raise InputError(f"safety must be a pliant.Safety, got {self.safety!r}.")

    def _check_combinations(self) -> None:
        if self.estimator is not None and self.control != "admittance":
            raise InputError("estimator= is for control='admittance'. Otherwise, give it to pliant.make_policy.")
        if self.control == "torque" and (self.safety is not None or self.hardware is not None):
            raise UnsuitableError("Neither the drivers nor the supervisor's limits work under torque control.")
        if self.hardware is None and (self.wrist_sensor is not None or self.allow_motion):
            raise InputError("wrist_sensor and allow_motion are for a real arm, which needs hardware=URL.")

    def _check_for_hardware(self, keywords: dict[str, Any]) -> None:
        for name in _SIMULATION_ONLY:
            if keywords.get(name) is not None:
                raise UnsuitableError(f"The option {name} is for a simulated arm, not for hardware.")
        if task_class(self.task).needs_scene:
            raise UnsuitableError(f"{self.task.capitalize()} needs a simulated scene, so it cannot run on hardware.")
        if self.wrist_sensor is None and self.sensor not in ("default", "none", None):
            raise InputError("A wrist sensor on hardware needs its address: wrist_sensor='netft://HOST'.")
        if self.wrist_sensor is not None and self.sensor in ("none", None):
            raise InputError("wrist_sensor needs a sensor file, which gives the sensor's size and mounting.")

    def _make_robot(self) -> Robot:
        robot = Robot.load(self.robot)
        if self.servo is None:
            return robot
        servo = SERVOS[one_of("servo", self.servo, SERVOS)]
        if len(servo.kp) != robot.joint_count:
            raise UnsuitableError(f"The servo {self.servo!r} is for {len(servo.kp)} joints, not the {robot.name}.")
        return robot.replace(servo=servo)

    def _make_task(self, robot: Robot) -> Task:
        task_type = task_class(self.task).for_robot(robot)
        stiffness = self.obstacle_stiffness
        if stiffness is None:
            return task_type()

        limit = task_type.max_obstacle_stiffness
        if limit is None:
            names = [name.capitalize() for name in TASKS if task_class(name).max_obstacle_stiffness is not None]
            raise UnsuitableError(f"obstacle_stiffness is for the tasks {' and '.join(names)}.")
        if task_type.allows_rigid_obstacle and stiffness == math.inf:
            return task_type(math.inf)
        return task_type(check_float("obstacle_stiffness", stiffness, "positive", high=limit))

    def _choose_sensor(self, task: Task) -> Source | Sensor | None:
        if self.sensor != "default":
            return self.sensor
        if self.hardware is not None and self.wrist_sensor is None:
            return None
        return task.sensor
