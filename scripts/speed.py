"""Time Pliant against its baselines, as medians of alternating rounds. Run it on an idle machine."""

import argparse
import collections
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
from contextlib import ExitStack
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

PHYSICS_STEP, SUBSTEPS = 1e-3, 8  # s; per tick of the UR5
ARMS = 256
UR5 = "pliant/UR5-Push-v0"
PANDA = "pliant/Panda-Push-v0"
PARTS = {  # of a step, by the method in which each begins
    (Batch, "step"): "MuJoCo",
    (ModelTerms, "dynamics"): "Pinocchio",
    (Simulation, "step"): "drives, hand and sensors",
    (ArmEnv, "step"): "task and observation",
    (ArmBatchEnv, "step"): "task and observation",
    (EstimatorRunner, "update"): "input checks and estimator",
    (pliant.Policy, "__call__"): "controller",
}
Round = Callable[[], float]  # returns the wall time of one unit of work


def bare_ur5() -> mujoco.MjModel:
    """Six servoed joints with LuGre friction and a wrist sensor, all inside MuJoCo. No shapes, hand or contacts."""
    arm = Arm.assemble(pliant.Robot.load("ur5").replace(shapes=()), "mini45")
    servo = arm.robot.servo
    friction = arm.robot.friction
    actuators = []
    for j, coulomb in enumerate(friction.motor_coulomb):
        bristle = coulomb / friction.presliding[0]
        lugre = bristle, BRISTLE_TIME * bristle, coulomb, friction.stiction[0] * coulomb, friction.stribeck_speed[0]
        actuators += [
            f'<pid joint="joint_{j}" input="pos" kp="{servo.kp[j]}" ki="{servo.ki[j]}" kv="{servo.kd[j]}"/>',
            f'<dcmotor joint="joint_{j}" input="none" resistance="1e9" motorconst="1e-6" '
            f'lugre="{" ".join(map(str, lugre))}"/>',
        ]
    spec = build_spec(arm)
    spec.option.timestep = PHYSICS_STEP
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    spec.compile()
    return mujoco.MjModel.from_xml_string(
        spec.to_xml().replace("</mujoco>", f"<actuator>{''.join(actuators)}</actuator></mujoco>")
    )


def bare(substeps: int, arms: int = 1) -> Round:
    """The time of so many substeps of one bare UR5, alone or in a batch that is called once per tick."""
    model = bare_ur5()
    home = pliant.Robot.load("ur5").home
    data: Any = mujoco.MjData(model) if arms == 1 else Batch(model, arms, usable_cores())
    data.qpos[:] = home
    data.ctrl[:] = home
    ticks = max(20_000 // SUBSTEPS // arms, 150)

    def run() -> float:
        start = time.perf_counter()
        if arms == 1:
            mujoco.mj_step(model, data, ticks * SUBSTEPS)
        for _ in range(ticks if arms > 1 else 0):
            data.step(nstep=SUBSTEPS)
        seconds = time.perf_counter() - start
        if np.abs(data.qpos - home).max() > 1e-3:
            raise RuntimeError("The bare UR5 did not hold its posture, so its time means nothing.")
        return seconds / (ticks * SUBSTEPS * arms) * substeps

    return run


def closed_loop(env: Any, seconds: float = 11.0) -> Round:
    """The time of one arm's step with `kfo` and `fast-return`, over the start of an episode or all of it."""
    policy = pliant.make_policy(env, "kfo", "fast-return")
    arms = getattr(env, "num_envs", 1)
    steps = round(seconds / (SUBSTEPS * PHYSICS_STEP))

    def run() -> float:
        observation, _ = env.reset(seed=0)
        policy.reset(observation)
        start = time.perf_counter()
        for _ in range(steps):
            observation = env.step(policy(observation))[0]
        return (time.perf_counter() - start) / (steps * arms)

    return run


def ticks(tick: Callable[[Any], object], env_id: str, times: list[float]) -> Round:
    """The mean time of `tick` over the observations of an episode. Each tick's own time is added to `times`."""
    observations = episode(env_id)

    def run() -> float:
        for observation in observations:
            start = time.perf_counter()
            tick(observation)
            times.append(time.perf_counter() - start)
        return statistics.fmean(times[-len(observations) :])

    return run


@functools.cache
def episode(env_id: str) -> list[Any]:
    env = gym.make(env_id)
    policy = pliant.make_policy(env, "kfo", "fast-return")
    observations = [env.reset(seed=0)[0]]
    for _ in range(env.get_wrapper_attr("ticks")):
        observations.append(env.step(policy(observations[-1]))[0])
    return observations


def compare(ours: Round, baseline: Round, rounds: int) -> str:
    ours(), baseline()  # compiles, and warms the caches
    pairs = [(ours(), baseline()) for _ in range(rounds)]
    own, other = (1e6 * statistics.median(times) for times in zip(*pairs, strict=True))
    return f"{own:.1f} µs against {other:.1f} µs: {statistics.median(a / b for a, b in pairs):.2f}×"


def single(rounds: int) -> Iterator[str]:
    yield f"one UR5 step, against the bare UR5: {compare(closed_loop(gym.make(UR5)), bare(SUBSTEPS), rounds)}"


def batch(rounds: int) -> Iterator[str]:
    ours = closed_loop(gym.make_vec(UR5, ARMS))
    yield f"{ARMS} arms, per arm, against bare ones in a Batch: {compare(ours, bare(SUBSTEPS, ARMS), rounds)}"


def processes(rounds: int) -> Iterator[str]:
    theirs = gym.make_vec(UR5, usable_cores(), vectorization_mode="async")
    timed = compare(closed_loop(theirs), closed_loop(gym.make_vec(UR5, ARMS)), rounds)
    theirs.close()
    yield f"AsyncVectorEnv with a worker per core, per arm, against {ARMS} arms: {timed}"


def policy(rounds: int) -> Iterator[str]:
    times: list[float] = []
    timed = compare(ticks(pliant.make_policy(gym.make(PANDA), "kfo", "fast-return"), PANDA, times), bare(1), rounds)
    high = 1e6 * np.percentile(times[len(episode(PANDA)) :], 99.9)
    yield f"a Panda's policy, against a bare substep: {timed}; 99.9th percentile {high:.0f} µs"


def estimators(rounds: int) -> Iterator[str]:
    setup = gym.make(PANDA).get_wrapper_attr("setup")
    for name in (name for name in ESTIMATORS if name not in ("oracle", "zero")):
        timed = compare(ticks(EstimatorRunner(setup, name).update, PANDA, []), bare(1), rounds)
        yield f"{name} on a Panda, against a bare substep: {timed}"


def scale(rounds: int) -> Iterator[str]:
    many, few = (closed_loop(gym.make_vec(UR5, arms), seconds=2.5) for arms in (10 * ARMS, ARMS))
    yield f"{10 * ARMS} arms, per arm, against {ARMS}: {compare(many, few, min(rounds, 3))}"


def memory(_: int) -> Iterator[str]:
    for arms, steps in ((1, 1_000_000), (ARMS, 4000), (5 * ARMS, 100), (10 * ARMS, 100)):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            early, late = fresh.submit(peak_megabytes, arms, steps).result()
        yield f"peak memory of {arms} arms: {early:.0f} MB after {steps // 2} steps, {late:.0f} MB after {steps}"


def peak_megabytes(arms: int, steps: int) -> list[float]:
    env = gym.make_vec(UR5, arms)
    peaks = []
    act = pliant.make_policy(env, "kfo", "fast-return")
    observation = env.reset(seed=0)[0]
    for _ in range(2):
        for _ in range(steps // 2):
            observation = env.step(act(observation))[0]
        status = Path("/proc/self/status").read_text()  # getrusage would count the parent's peak too
        peaks.append(int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0]) / 1024)
    return peaks


def profile(rounds: int) -> Iterator[str]:
    """Each part's share of a step, without the parts that it calls."""
    spent = collections.defaultdict[str, float](float)
    inside = [""]

    def timed(part: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            inside.append(part)
            start = time.perf_counter()
            result = method(*arguments, **options)
            seconds = time.perf_counter() - start
            spent[inside.pop()] += seconds
            spent[inside[-1]] -= seconds
            return result

        return call

    for label, env, repeats in (("one arm", gym.make(UR5), 5 * rounds), (f"{ARMS} arms", gym.make_vec(UR5, ARMS), 1)):
        run = closed_loop(env)
        run()
        with ExitStack() as patches:
            for (owner, name), part in PARTS.items():
                patches.enter_context(mock.patch.object(owner, name, timed(part, getattr(owner, name))))
            for _ in range(repeats):
                run()
        total = -spent.pop("")
        yield f"{label}: " + ", ".join(
            f"{part} {spent.pop(part) / total:.0%}" for part in dict.fromkeys(PARTS.values())
        )


def bench(rounds: int) -> Iterator[str]:
    def run(folder: str) -> float:
        command = [sys.executable, "-m", "pliant", "bench", "--fresh", "--out", folder]
        start = time.perf_counter()
        subprocess.run(command, env=os.environ | {"PLIANT_CACHE_DIR": folder}, capture_output=True, check=True)
        return time.perf_counter() - start

    warm = []
    extra = []
    for _ in range(min(rounds, 5)):
        with tempfile.TemporaryDirectory() as folder:
            cold = run(folder)
            warm.append(run(folder))
            extra.append(cold - warm[-1])
    yield (
        f"the default benchmark: {statistics.median(warm):.0f} s, and {statistics.median(extra):.0f} s more with "
        f"nothing compiled ({min(extra):.0f} to {max(extra):.0f} s)"
    )


if __name__ == "__main__":
    figures = {
        each.__name__: each for each in (single, batch, processes, policy, estimators, scale, memory, profile, bench)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=figures, default=list(figures))
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    for chosen in arguments.only:
        for line in figures[chosen](arguments.rounds):
            print(line, flush=True)
