"""The keyword arguments of `gym.make` and `gym.make_vec`."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, get_args

from pliant.core.validation import InputError, UnsuitableError, check_bool, check_float, check_int, one_of
from pliant.envs.human.person import Person, Population, with_stiffness
from pliant.envs.human.script import Script
from pliant.envs.tasks.base import Task
from pliant.envs.tasks.collide import CollideTask, PlanarCollideTask
from pliant.envs.tasks.insert import InsertTask
from pliant.envs.tasks.registry import task_class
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

_SIMULATION_ONLY = [
    "realism",
    "servo",
    "person",
    "hand_stiffness",
    "obstacle_stiffness",
    "population",
    "render_mode",
    "threads",
]
MAX_SECONDS = 1e6
MAX_OBSTACLE_STIFFNESS = 50_000.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """`docs/environments.md` describes each."""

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
    def parse(cls, given: dict[str, Any]) -> "Options":
        for name in given:
            one_of("option", name, [field.name for field in dataclasses.fields(cls)])
        options = cls(**given)
        one_of("control", options.control, ["position", "torque", "admittance"])
        if options.estimator is not None and options.control != "admittance":
            raise InputError("estimator= is for control='admittance'. Otherwise, give it to pliant.make_policy.")
        if options.guard is not None:
            check_bool("guard", options.guard)
        one_of("population", options.population, get_args(Population))
        if options.render_mode is not None:
            one_of("render mode", options.render_mode, ["rgb_array"])
        if options.threads is not None:
            check_int("threads", options.threads, 1, 1024)
        if not isinstance(options.safety, Safety | None):
            raise InputError(f"safety must be a pliant.Safety, got {options.safety!r}.")
        if options.control == "torque" and (options.safety or options.hardware is not None):
            raise UnsuitableError("Neither the drivers nor the supervisor's limits work under torque control.")
        check_bool("allow_motion", options.allow_motion)
        if options.hardware is not None:
            options._check_for_hardware(given)
        elif options.wrist_sensor is not None or options.allow_motion:
            raise InputError("wrist_sensor and allow_motion are for a real arm, which needs hardware=URL.")
        return options

    def _check_for_hardware(self, given: dict[str, Any]) -> None:
        for name in _SIMULATION_ONLY:
            if given.get(name) is not None:
                raise UnsuitableError(f"The option {name} is for a simulated arm, not for hardware.")
        if task_class(self.task).needs_scene:
            raise UnsuitableError(f"{self.task.capitalize()} needs a simulated scene, so it cannot run on hardware.")
        if self.wrist_sensor is None and self.sensor not in ("default", "none", None):
            raise InputError("A wrist sensor on hardware needs its address: wrist_sensor='netft://HOST'.")
        if self.wrist_sensor is not None and self.sensor in ("none", None):
            raise InputError("wrist_sensor needs a sensor file, which gives the sensor's size and mounting.")

    def make_task_and_arm(self) -> tuple[Task, Arm]:
        robot = Robot.load(self.robot)
        if self.servo is not None:
            servo = SERVOS[one_of("servo", self.servo, SERVOS)]
            if len(servo.kp) != robot.joint_count:
                raise UnsuitableError(f"The servo {self.servo!r} is for {len(servo.kp)} joints, not the {robot.name}.")
            robot = robot.replace(servo=servo)
        task = self._task_for(robot)
        if self.control == "admittance" and not task.has_hand:
            raise UnsuitableError(f"control='admittance' is for the tasks with a hand, which {self.task} has not.")
        usual_sensor = None if self.hardware is not None and self.wrist_sensor is None else task.sensor
        arm = Arm.assemble(robot, usual_sensor if self.sensor == "default" else self.sensor, self.payload)
        if self.hardware is not None:
            return task, arm
        return task, Realism.of(self.realism).applied_to(task.attach_payload(arm, self.payload is not None))

    def _task_for(self, robot: Robot) -> Task:
        kind = task_class(self.task)
        stiffness = self.obstacle_stiffness
        if robot.family == "Planar2R":
            if kind is not CollideTask:
                raise UnsuitableError("The Planar2R has one task: Collide.")
            kind = PlanarCollideTask
        if stiffness is None:
            return kind()
        if not issubclass(kind, CollideTask | InsertTask):
            raise UnsuitableError("obstacle_stiffness is for the tasks Collide and Insert.")
        if kind is InsertTask and stiffness == math.inf:
            return kind(math.inf)
        most = MAX_OBSTACLE_STIFFNESS / (100 if kind is PlanarCollideTask else 1)  # or the physics step is too long
        return kind(check_float("obstacle_stiffness", stiffness, "positive", high=most))

    def timing(self, arm: Arm, task: Task) -> tuple[float, int]:
        """Seconds per tick, and ticks per episode."""
        rate = arm.robot.rate if self.rate is None else check_float("rate (Hz)", self.rate, low=MIN_RATE, high=MAX_RATE)
        seconds = (
            task.seconds if self.seconds is None else check_float("seconds", self.seconds, "positive", high=MAX_SECONDS)
        )
        return 1 / rate, max(1, round(seconds * rate))

    def setup(self, arm: Arm, task: Task) -> Setup:
        """What a policy that commands the joints may know."""
        is_real = self.hardware is not None
        is_guarded = True if is_real or task.compares_laws or self.control == "admittance" else None
        return Setup(
            arm,
            self.timing(arm, task)[0],
            control="torque" if self.control == "torque" else "position",
            admittance=task.admittance,
            guard=is_guarded if self.guard is None else self.guard,
            is_tuned=task.compares_laws,
            safety=self.safety or (Safety() if is_real else None),
        )

    def real_arm(self, setup: Setup) -> RealArm:
        sensor = None if self.wrist_sensor is None else Address.of_sensor(self.wrist_sensor)
        return RealArm(
            setup.arm, Address.of_arm(self.hardware), sensor, setup.dt, setup.safety or Safety(), self.allow_motion
        )

    def make_person(self) -> Person | Script | None:
        person = None if isinstance(self.person, str) and self.person.lower() == "none" else self.person
        if not isinstance(person, Person | Script | None):
            raise InputError(f"person must be a pliant.Person, a pliant.Script or None, got {person!r}.")
        return person if self.hand_stiffness is None else with_stiffness(person, self.hand_stiffness)
