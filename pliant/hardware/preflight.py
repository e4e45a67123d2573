"""What must hold before a real arm is commanded."""

import dataclasses

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.estimators.runner import EstimatorRunner
from pliant.hardware.real_arm import MOST_LAG, RealArm
from pliant.interface.setup import Setup

WATCHING_TIME = 0.5  # s, of which the second half is judged
WRIST_MARGIN = 2.0  # N beyond three times the bias that the sensor file states
MOST_MOTION = 0.003  # rad while it is watched


def check_ready(real: RealArm, setup: Setup) -> None:
    """Refuse an arm that moves, is outside its limits, or shows a force while nothing should touch it."""
    robot = real.arm.robot
    observation = real.observation
    observer = EstimatorRunner(dataclasses.replace(setup, batched=True), "gmo")
    start = real.read()
    q = list[Array]()
    torques = list[Array]()
    forces = list[Array]()
    while (elapsed := real.read().time - start.time) < WATCHING_TIME or len(torques) < 3:
        observation["time"][0] = round(elapsed, 9)
        observer.update(observation)
        q.append(observation["q"][0].copy())
        if elapsed > WATCHING_TIME / 2 and not observer.measurement.reinit_filter[0]:
            torques.append(observer.estimate.tau_ext[0].copy())
            forces.append(observer.estimate.wrench[0, :3].copy())
    if np.ptp(q, axis=0).max() > MOST_MOTION:
        raise InputError("The arm is moving. Stop whatever moves it, and start again.")
    if np.abs(start.q - start.q_ref).max() > MOST_LAG:
        raise InputError("The arm is far from its controller's set-point. Switch its drives on, and start again.")
    for j in np.flatnonzero(
        (start.q < robot.per_joint(robot.limits.lower)) | (start.q > robot.per_joint(robot.limits.upper))
    ):
        raise InputError(f"Joint {j} is outside its limits. Move it back with the pendant.")
    excess = np.abs(np.median(torques, axis=0)) / observer.estimate.tau_threshold[0]
    if excess.max() > 1:
        j = excess.argmax()
        raise InputError(
            f"The untouched arm already shows a force of {np.linalg.norm(np.median(forces, axis=0)):.0f} N "
            f"({np.median(torques, axis=0)[j]:.1f} Nm at joint {j}). Let go of it, and check the declared payload; "
            "then run `pliant check`, which finds a wrong sign."
        )
    if real.arm.sensor:
        _check_wrist(real)


def _check_wrist(real: RealArm) -> None:
    """A tare would hide a wrong payload until the tool turns."""
    arm = real.arm
    observation = real.observation
    assert arm.sensor is not None
    to_base = Rotation.from_quat(observation["pose"][0, 3:], scalar_first=True)
    felt = to_base.apply(arm.sensor_in_mount[:3, :3] @ observation["ft"][0, :3])
    excess = np.linalg.norm(felt - arm.payload.mass * np.array(arm.robot.gravity))
    if excess > WRIST_MARGIN + 3 * np.linalg.norm(arm.sensor.bias[:3]):
        raise InputError(
            f"The untouched arm already shows a force of {excess:.0f} N at the wrist sensor. Check the declared "
            "payload; then zero the sensor with no payload on it, or state its `bias` in the sensor file."
        )
