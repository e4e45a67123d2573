"""Time Pliant against its baselines, for docs/performance.md. Run it on an idle machine.

Most baselines are a "bare UR5": the same arm, with its servos and friction, simulated by MuJoCo alone. A subject and
its baseline are timed in alternating rounds, and the medians are reported.
"""

import argparse
import functools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest import mock

import gymnasium as gym
import mujoco
import numpy as np
from mujoco.batch import Batch

import pliant
from pliant.core.processes import usable_cores
from pliant.envs.batched import ArmBatchEnv
from pliant.envs.single import ArmEnv
from pliant.estimators.registry import ESTIMATORS
from pliant.estimators.runner import EstimatorRunner
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms
from pliant.robots.dynamics.mujoco_model import build_spec
from pliant.sim.drives import BRISTLE_TIME
from pliant.sim.simulation import Simulation

UR5 = "pliant/UR5-Push-v0"
PANDA = "pliant/Panda-Push-v0"
PHYSICS_STEP = 1e-3  # s
SUBSTEPS = 8  # physics steps per tick of the UR5
EPISODE_SECONDS = 11.0
NUM_ARMS = 256  # in a batch

BARE_SUBSTEPS_PER_ROUND = 20_000  # summed over the arms
MIN_BARE_TICKS_PER_ROUND = 150
MAX_BARE_DRIFT = 1e-3  # rad

# The stages of a step, by the method in which each begins.
STAGES = {
    (Batch, "step"): "MuJoCo",
    (ModelTerms, "_update_dynamics"): "Pinocchio",
    (Simulation, "step"): "drives, hand and sensors",
    (ArmEnv, "step"): "task and observation",
    (ArmBatchEnv, "step"): "task and observation",
    (EstimatorRunner, "update"): "input checks and estimator",
    (pliant.Policy, "__call__"): "controller",
}

Timer = Callable[[], float]  # runs one round, and returns the wall time (s) per unit of work


# Timers


def bare_ur5() -> mujoco.MjModel:
    """Six servoed joints with LuGre friction and a wrist sensor, all inside MuJoCo. No shapes, hand or contacts."""
    arm = Arm.assemble(pliant.Robot.load("ur5").replace(shapes=()), "mini45")
    servo = arm.robot.servo
    friction = arm.robot.friction

    actuators = ""
    for j, coulomb in enumerate(friction.motor_coulomb):
        bristle_stiffness = coulomb / friction.presliding[0]
        bristle_damping = BRISTLE_TIME * bristle_stiffness
        stiction = friction.stiction[0] * coulomb
        lugre = f"{bristle_stiffness} {bristle_damping} {coulomb} {stiction} {friction.stribeck_speed[0]}"
        actuators += f'<pid joint="joint_{j}" input="pos" kp="{servo.kp[j]}" ki="{servo.ki[j]}" kv="{servo.kd[j]}"/>'
        # A motor that gives no torque of its own carries the friction.
        actuators += f'<dcmotor joint="joint_{j}" input="none" resistance="1e9" motorconst="1e-6" lugre="{lugre}"/>'

    spec = build_spec(arm)
    spec.option.timestep = PHYSICS_STEP
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    spec.compile()
    xml = spec.to_xml().replace("</mujoco>", f"<actuator>{actuators}</actuator></mujoco>")
    return mujoco.MjModel.from_xml_string(xml)


def bare_timer(substeps: int, num_arms: int = 1) -> Timer:
    """Times so many substeps of one bare UR5, alone or in a batch that is called once per tick."""
    model = bare_ur5()
    home = pliant.Robot.load("ur5").home
    data: Any = mujoco.MjData(model) if num_arms == 1 else Batch(model, num_arms, usable_cores())
    data.qpos[:] = home
    data.ctrl[:] = home
    ticks = max(BARE_SUBSTEPS_PER_ROUND // SUBSTEPS // num_arms, MIN_BARE_TICKS_PER_ROUND)

    def run() -> float:
        start = time.perf_counter()
        if num_arms == 1:
            mujoco.mj_step(model, data, ticks * SUBSTEPS)
        else:
            for _ in range(ticks):
                data.step(nstep=SUBSTEPS)
        seconds = time.perf_counter() - start

        if np.abs(data.qpos - home).max() > MAX_BARE_DRIFT:
            raise RuntimeError("The bare UR5 did not hold its posture, so its time means nothing.")
        return seconds / (ticks * SUBSTEPS * num_arms) * substeps

    return run


def timed_policy(env: Any) -> pliant.Policy:
    """The policy that every measurement uses."""
    return pliant.make_policy(env, "kfo", "fast-return")


def closed_loop_timer(env: Any, seconds: float = EPISODE_SECONDS) -> Timer:
    """Times one UR5's step together with its policy, over the first `seconds` of an episode."""
    policy = timed_policy(env)
    num_arms = env.num_envs if isinstance(env, gym.vector.VectorEnv) else 1
    steps = round(seconds / (SUBSTEPS * PHYSICS_STEP))

    def run() -> float:
        observation, _ = env.reset(seed=0)
        policy.reset(observation)
        start = time.perf_counter()
        for _ in range(steps):
            observation = env.step(policy(observation))[0]
        return (time.perf_counter() - start) / (steps * num_arms)

    return run


class TickTimer:
    """Times a function of an observation, over those of a Panda's episode. `rounds` keeps every call's time."""

    def __init__(self, tick: Callable[[Any], object]) -> None:
        self._tick = tick
        self.rounds: list[list[float]] = []

    def __call__(self) -> float:
        times = []
        for observation in panda_observations():
            start = time.perf_counter()
            self._tick(observation)
            times.append(time.perf_counter() - start)
        self.rounds.append(times)
        return statistics.fmean(times)


@functools.cache
def panda_observations() -> list[Any]:
    env = gym.make(PANDA)
    policy = timed_policy(env)
    observation, _ = env.reset(seed=0)
    observations = [observation]
    for _ in range(env.get_wrapper_attr("ticks")):
        observation = env.step(policy(observation))[0]
        observations.append(observation)
    return observations


def compare(subject: Timer, baseline: Timer, rounds: int) -> str:
    # A first round compiles, and warms the caches.
    subject()
    baseline()

    subject_times = []
    baseline_times = []
    for _ in range(rounds):
        subject_times.append(subject())
        baseline_times.append(baseline())
    ratio = np.median(np.divide(subject_times, baseline_times))
    return f"{1e6 * np.median(subject_times):.1f} µs against {1e6 * np.median(baseline_times):.1f} µs: {ratio:.2f}×"


# Measurements. Each takes the number of rounds, and yields lines to print.


def measure_single(rounds: int) -> Iterator[str]:
    result = compare(closed_loop_timer(gym.make(UR5)), bare_timer(SUBSTEPS), rounds)
    yield f"one UR5 step, against the bare UR5: {result}"


def measure_batch(rounds: int) -> Iterator[str]:
    result = compare(closed_loop_timer(gym.make_vec(UR5, NUM_ARMS)), bare_timer(SUBSTEPS, NUM_ARMS), rounds)
    yield f"{NUM_ARMS} arms, per arm, against bare ones in a Batch: {result}"


def measure_processes(rounds: int) -> Iterator[str]:
    with closing(gym.make_vec(UR5, usable_cores(), vectorization_mode="async")) as workers:
        result = compare(closed_loop_timer(workers), closed_loop_timer(gym.make_vec(UR5, NUM_ARMS)), rounds)
    yield f"AsyncVectorEnv with a worker per core, per arm, against {NUM_ARMS} arms: {result}"


def measure_policy(rounds: int) -> Iterator[str]:
    timer = TickTimer(timed_policy(gym.make(PANDA)))
    result = compare(timer, bare_timer(substeps=1), rounds)
    tail = np.percentile(timer.rounds[1:], 99.9)  # without the round that compiles
    yield f"a Panda's policy, against a bare substep: {result}; 99.9th percentile {1e6 * tail:.0f} µs"


def measure_estimators(rounds: int) -> Iterator[str]:
    setup = gym.make(PANDA).get_wrapper_attr("setup")
    for name in ESTIMATORS:
        if name not in ("oracle", "zero"):
            result = compare(TickTimer(EstimatorRunner(setup, name).update), bare_timer(substeps=1), rounds)
            yield f"{name} on a Panda, against a bare substep: {result}"


def measure_scale(rounds: int) -> Iterator[str]:
    """A large batch is slow, so this takes only the start of an episode, and at most 3 rounds."""
    large = closed_loop_timer(gym.make_vec(UR5, 10 * NUM_ARMS), seconds=2.5)
    small = closed_loop_timer(gym.make_vec(UR5, NUM_ARMS), seconds=2.5)
    yield f"{10 * NUM_ARMS} arms, per arm, against {NUM_ARMS}: {compare(large, small, min(rounds, 3))}"


def measure_memory(rounds: int) -> Iterator[str]:
    """Each size runs once, in a process of its own."""
    steps_by_size = {1: 1_000_000, NUM_ARMS: 4000, 5 * NUM_ARMS: 100, 10 * NUM_ARMS: 100}
    for num_arms, steps in steps_by_size.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            halfway, end = process.submit(peak_megabytes, num_arms, steps).result()
        yield f"peak memory of {num_arms} arms: {halfway:.0f} MB after {steps // 2} steps, {end:.0f} MB after {steps}"


def peak_megabytes(num_arms: int, steps: int) -> list[float]:
    """This process's peak memory after half of the steps, and after all of them. Linux only."""
    envs = gym.make_vec(UR5, num_arms)
    policy = timed_policy(envs)
    observations, _ = envs.reset(seed=0)
    peaks = []
    for _ in range(2):
        for _ in range(steps // 2):
            observations = envs.step(policy(observations))[0]
        status = Path("/proc/self/status").read_text()  # getrusage would count the parent's peak too
        (kilobytes,) = re.findall(r"VmHWM:\s*(\d+) kB", status)
        peaks.append(int(kilobytes) / 1024)
    return peaks


def measure_profile(rounds: int) -> Iterator[str]:
    yield f"one arm: {profile(gym.make(UR5), episodes=5 * rounds)}"
    yield f"{NUM_ARMS} arms: {profile(gym.make_vec(UR5, NUM_ARMS), episodes=1)}"


def profile(env: Any, episodes: int) -> str:
    """Each stage's fraction of a step, without the stages that it calls."""
    seconds = dict.fromkeys(STAGES.values(), 0.0)
    call_stack: list[str] = []

    def timed(stage: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            call_stack.append(stage)
            start = time.perf_counter()
            result = method(*args, **kwargs)
            elapsed = time.perf_counter() - start
            call_stack.pop()

            seconds[stage] += elapsed
            if call_stack:
                seconds[call_stack[-1]] -= elapsed
            return result

        return call

    run_episode = closed_loop_timer(env)
    run_episode()  # compiles
    with ExitStack() as patches:
        for (owner, name), stage in STAGES.items():
            patches.enter_context(mock.patch.object(owner, name, timed(stage, getattr(owner, name))))
        for _ in range(episodes):
            run_episode()

    total = sum(seconds.values())
    return ", ".join(f"{stage} {spent / total:.0%}" for stage, spent in seconds.items())


def measure_bench(rounds: int) -> Iterator[str]:
    """Each of at most 5 rounds runs the benchmark twice: with an empty cache of kernels, and then with a full one."""
    warm_times = []
    compile_times = []
    for _ in range(min(rounds, 5)):
        with tempfile.TemporaryDirectory() as folder:
            cold = time_default_bench(folder)
            warm = time_default_bench(folder)
        warm_times.append(warm)
        compile_times.append(cold - warm)
    yield (
        f"the default benchmark: {np.median(warm_times):.0f} s, and {np.median(compile_times):.0f} s more with "
        f"nothing compiled ({min(compile_times):.0f} to {max(compile_times):.0f} s)"
    )


def time_default_bench(folder: str) -> float:
    """The wall time (s) of `pliant bench`, with its results and its compiled kernels in `folder`."""
    command = [sys.executable, "-m", "pliant", "bench", "--fresh", "--out", folder]
    start = time.perf_counter()
    subprocess.run(command, env=os.environ | {"PLIANT_CACHE_DIR": folder}, capture_output=True, check=True)
    return time.perf_counter() - start


MEASUREMENTS = {
    "single": measure_single,
    "batch": measure_batch,
    "processes": measure_processes,
    "policy": measure_policy,
    "estimators": measure_estimators,
    "scale": measure_scale,
    "memory": measure_memory,
    "profile": measure_profile,
    "bench": measure_bench,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=MEASUREMENTS, default=list(MEASUREMENTS), help="what to measure")
    parser.add_argument("--rounds", type=int, default=7, help="how many times to repeat each timing")
    arguments = parser.parse_args()

    for name in arguments.only:
        for line in MEASUREMENTS[name](arguments.rounds):
            print(line, flush=True)


if __name__ == "__main__":
    main()
