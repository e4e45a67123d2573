"""Put seeded random faults into simulated logs, and count what the diagnosis makes of them.

    python scripts/diagnosis_trial.py --robots all --tasks push track --seeds 3 --mixtures 6 --smallest

It gives the figures of docs/diagnosis.md. A mixture's outcome is one of:

    right        the force is within 5 % of the clean log's, and no false cause is named
    true         a warning or a refusal names a true cause, and no false one
    among        it names a true cause among alternatives, and no false one as a fact
    vague        it says that the log does not fit, and names no cause
    false        it states a false cause as a fact, or names only false ones
    silent       the force is wrong, and nothing is said
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import pliant
from pliant.core.types import Array
from pliant.core.validation import UnsuitableError
from pliant.logs.plausibility import gravity_torques
from pliant.logs.recording import Recording, read_recording
from pliant.logs.replay import replay
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms

TASKS = {"push": 4.0, "track": 10.0}  # s of each log: the arm stands and is pushed, or it moves and is pushed
LOG_RATE = 125.0  # Hz
TOLERANCE = 0.05  # of the clean log's RMS force
MAX_FAULTS = 3  # in one mixture
SCALES = (0.7, 1.3)  # of the torques, in a mixture
LOAD = 1.0  # kg, in a mixture
LOAD_CENTRE = (0.0, 0.0, 0.05)  # m
SCALE_ERRORS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8)  # in the search for the smallest that is noticed
LOADS = (0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0)  # kg, likewise
FINGER_OPENING = 0.04  # m

# Each fault, and the words by which a message names it.
WORDS = {
    "amperes": ("in amperes", "another unit"),
    "sign": ("opposite sign",),
    "gravity": ("gravity is already removed",),
    "scale": ("other torque constants",),
    "order": ("another order",),
    "fingers": ("fingers",),
    "wrapped": ("Unwrapped", "for endless"),
    "degrees": ("read as degrees",),
    "robot": ("another robot", "does not describe this arm"),
    "load": ("undeclared load",),
}
CORRECTED = {"wrapped", "degrees"}  # a note on these does not excuse a wrong force
VAGUE_WORDS = ("no known fault", "No shipped robot", "is suspicious", "pushes the arm steadily")


@dataclass(frozen=True)
class Log:
    """A clean simulated log. Each signal is (samples, joints), in SI units."""

    robot: str
    time: Array
    q: Array
    dq: Array
    tau: Array


def simulate(robot: str, task: str, realism: str, seed: int) -> Log:
    options: dict[str, Any] = {"robot": robot, "task": task, "realism": realism, "seconds": TASKS[task]}
    env = gym.make("pliant/UR5-Push-v0", sensor=None, payload=None, **options)
    policy = pliant.make_policy(env, "gmo", "track" if task == "push" and seed % 2 else "admittance")
    observation, _ = env.reset(seed=seed)
    policy.reset(observation)
    rows = [observation]
    is_over = False
    while not is_over:
        observation, _, terminated, truncated, _ = env.step(policy(observation))
        rows.append(observation)
        is_over = terminated or truncated
    rows = rows[:: max(1, round(pliant.Robot.load(robot).rate / LOG_RATE))]
    return Log(robot, *(np.array([row[key] for row in rows]) for key in ("time", "q", "dq", "tau")))


def load_torques(log: Log, mass: float) -> Array:
    """What a point mass near the flange adds to the torques (Nm)."""
    robot = pliant.Robot.load(log.robot)
    ddq = np.gradient(log.dq, log.time, axis=0)
    torques = []
    for arm in (Arm(robot), Arm(robot, payload=pliant.Payload(mass=mass, com=LOAD_CENTRE))):
        torques.append(np.empty_like(log.q))
        ModelTerms(arm, log.q, log.dq).motor_torque(ddq, np.zeros_like(ddq), torques[-1])
    return np.asarray(torques[1] - torques[0])


def spoil(log: Log, faults: set[str], rng: np.random.Generator, size: float | None = None) -> dict[str, Array]:
    """The signals of a log with these faults. `size` replaces the usual factor of a scale, or mass of a load."""
    arm = Arm.assemble(log.robot)
    signals = {"q": log.q.copy(), "dq": log.dq.copy(), "tau": log.tau.copy()}
    if "load" in faults:
        signals["tau"] += load_torques(log, size or LOAD)
    if "gravity" in faults:
        signals["tau"] -= gravity_torques(arm, log.q)
    if "scale" in faults:
        signals["tau"] *= size or rng.choice(SCALES)
    if "amperes" in faults:
        signals["tau"] /= np.array(arm.robot.drives.torque_constant)
    if "sign" in faults:
        signals["tau"] *= -1
    if "wrapped" in faults:
        signals["q"] %= 2 * np.pi
    if "degrees" in faults:
        signals["q"] = np.degrees(signals["q"])
        signals["dq"] = np.degrees(signals["dq"])
    if "order" in faults:
        order = np.arange(arm.joint_count)
        while (np.diff(order) > 0).all():
            order = rng.permutation(order) if rng.random() < 0.5 else np.array([2, 1, 0, *order[3:]])
        signals = {name: values[:, order] for name, values in signals.items()}
    if "fingers" in faults:
        place = [rng.choice([0, arm.joint_count])] * 2
        for name, values in signals.items():
            signals[name] = np.insert(values, place, FINGER_OPENING if name == "q" else 0.0, axis=1)
    return {"time": log.time, **signals}


def read(signals: dict[str, Array], robot: str) -> tuple[Recording | None, str]:
    """The recording, unless the log is refused, and all that the user is told."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.npz"
        np.savez(path, allow_pickle=False, **signals)
        try:
            recording = read_recording(path, Arm.assemble(robot))
        except pliant.InputError as error:
            return None, str(error)
    return recording, " ".join(recording.notes)


def named_in(text: str) -> set[str]:
    return {fault for fault, phrases in WORDS.items() if any(phrase in text for phrase in phrases)}


def outcome(log: Log, faults: set[str], others: list[str], rng: np.random.Generator) -> str:
    robot = str(rng.choice(others)) if "robot" in faults else log.robot
    recording, text = read(spoil(log, faults, rng), robot)
    # One phrase covers both a scale and amperes, and counts for the one that is there.
    is_amperes_alone = "amperes" in faults and "scale" not in faults
    text = text.replace("other torque constants or" if is_amperes_alone else "or another unit", "")
    named = named_in(text)
    facts = named_in(text.replace("Besides, either", "Either").partition("Either")[0])
    if facts - faults:
        return "false"
    if (named & faults) - CORRECTED:
        return "among" if named - faults else "true"
    if named - faults:
        return "false"
    if recording is None:
        return "vague"

    clean, _ = read(spoil(log, set(), rng), log.robot)
    assert clean is not None
    result = replay(recording, Arm.assemble(robot), "gmo")
    expected = replay(clean, Arm.assemble(log.robot), "gmo").summary()["force_rms"]
    if abs(result.summary()["force_rms"] / expected - 1) < TOLERANCE:
        return "right"
    text += " ".join(result.notes())
    return "vague" if any(words in text for words in VAGUE_WORDS) else "silent"


def mixtures(log: Log, count: int, rng: np.random.Generator) -> Iterator[set[str]]:
    has_currents = pliant.Robot.load(log.robot).drives.torque_constant is not None
    possible = [fault for fault in WORDS if has_currents or fault != "amperes"]
    for _ in range(count):
        yield set(rng.choice(possible, rng.integers(1, MAX_FAULTS + 1), replace=False).tolist())


def smallest_noticed(logs: list[Log], fault: str, rng: np.random.Generator) -> str:
    """The smallest size from which on every log names this fault. A scale is tried in both directions."""
    smallest = "none"
    for size in reversed(LOADS if fault == "load" else SCALE_ERRORS):
        factors = [size] if fault == "load" else [1 + size, 1 / (1 + size)]
        spoilt = ((spoil(log, {fault}, rng, factor), log.robot) for log in logs for factor in factors)
        if not all(fault in named_in(read(*each)[1]) for each in spoilt):
            break
        smallest = f"{size:g}"
    return smallest


def main() -> None:
    arms = [name for name in pliant.Robot.shipped() if pliant.Robot.load(name).joint_count >= 6]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--robots", nargs="+", default=["ur5"], choices=[*arms, "all"])
    parser.add_argument("--tasks", nargs="+", default=["push"], choices=list(TASKS))
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=1, help="logs of each robot, task and realism")
    parser.add_argument("--mixtures", type=int, default=1, help="of faults, in each nominal log")
    parser.add_argument("--smallest", action="store_true", help="also find the smallest scale and load that is noticed")
    arguments = parser.parse_args()

    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for robot in arms if "all" in arguments.robots else arguments.robots:
        # The UR5 and the UR5e differ by less than two UR5s do, so neither counts as the other's wrong robot.
        others = [name for name in arms if name.removesuffix("e") != robot.removesuffix("e")]
        for task in arguments.tasks:
            rng = np.random.default_rng([arguments.first_seed, *f"{robot} {task}".encode()])
            try:
                logs = {level: [simulate(robot, task, level, seed) for seed in seeds] for level in ("nominal", "harsh")}
            except UnsuitableError as error:
                print(f"{robot} {task}: left out. {error}")
                continue
            warned = {
                level: sum("not fit" in read(spoil(log, set(), rng), robot)[1] for log in clean)
                for level, clean in logs.items()
            }
            outcomes = Counter(
                outcome(log, faults, others, rng)
                for log in logs["nominal"]
                for faults in mixtures(log, arguments.mixtures, rng)
            )
            print(f"{robot} {task}: clean logs warned of {warned}; mixtures {dict(outcomes)}", flush=True)
            if arguments.smallest:
                print(
                    "  noticed:", {fault: smallest_noticed(logs["nominal"], fault, rng) for fault in ("scale", "load")}
                )


if __name__ == "__main__":
    main()
