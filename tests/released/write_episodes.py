"""The part of `write_fixtures.py` that plans a path for each environment, and stores the episodes along it."""

import episodes
import gymnasium as gym
import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

SAMPLES = 13  # 12 would fall between all the pushes of Track
DAMPING = np.repeat([400.0, 10.0], 3)  # Ns/m, Nms/rad
SPRING = np.repeat([150.0, 4.0], 3)  # N/m, Nm/rad
TRACKING = 10.0  # 1/s
STEP = 2.0**-27  # far below the tolerance; the bits under it would only take up room


def write_episodes(env_ids, folder):
    paths = {}
    played = {}
    for env_id in env_ids:
        name = env_id.removeprefix("pliant/")
        paths[name] = plan(env_id)
        for law in ["position", "torque", "limp"] if "Push" in name else ["position", "torque"]:
            last = episodes.play(env_id, law, paths[name], {most_ticks(env_id, law)})[-1]["tick"]
            ticks = np.linspace(0, last, SAMPLES).round().astype(int).tolist()
            played[f"{name} {law}"] = as_records(episodes.play(env_id, law, paths[name], set(ticks)))
    np.savez_compressed(folder / "paths.npz", **paths)
    np.savez_compressed(folder / "episodes.npz", **played)


def most_ticks(env_id, law):
    """The UR5 plays every task to its end. The others step four times as often, and are cut short to save time."""
    with gym.make(env_id) as env:
        if "UR5" in env_id:
            return env.unwrapped.ticks
        seconds = 12 if law == "position" else 5
        if "Insert" in env_id:
            seconds = max(seconds, 8)  # the bearing must reach the bore
        if "Track" in env_id:
            seconds = 9  # the person leaves the first lap alone
        if "Planar2R" in env_id:
            seconds = 5
        return min(env.unwrapped.ticks, round(seconds / env.unwrapped.dt))


def plan(env_id):
    """Follow the reference and yield to the true wrench, so that the person and the obstacle get to act."""
    has_spring = "Carry" not in env_id and "Guide" not in env_id and "Insert" not in env_id
    yields = "Collide" not in env_id
    with gym.make(env_id) as env:
        observation, info = env.reset(seed=episodes.SEED)
        dt = env.unwrapped.dt
        model = env.unwrapped.model
        data = mujoco.MjData(model)
        q = info["true_q"].copy()
        offset = np.zeros(6)
        postures = [q]
        for _ in range(env.unwrapped.ticks):
            offset += dt * (yields * info["wrench"] - has_spring * SPRING * offset) / DAMPING
            error, jacobian = pose_error(model, data, q, observation["reference"])
            q = q + dt * TRACKING * np.linalg.pinv(jacobian, rcond=0.02) @ (error + offset)
            postures.append(q)
            observation, _, terminated, _, info = env.step(q)
            if terminated:
                break
        times = np.arange(0, dt * env.unwrapped.ticks + episodes.KNOT_TIME, episodes.KNOT_TIME)
    ticks = np.minimum((times / dt).round().astype(int), len(postures) - 1)
    knots = [knot(model, data, postures[tick]) for tick in ticks]
    inertia = np.mean([each["inertia"] for each in knots], axis=0)
    return as_records([each | {"inertia": inertia} for each in knots])


def pose_error(model, data, q, goal):
    data.qpos[: len(q)] = q
    mujoco.mj_kinematics(model, data)
    mujoco.mj_comPos(model, data)
    tool = data.site("tool")
    jacobian = np.zeros((6, model.nv))
    mujoco.mj_jacSite(model, data, jacobian[:3], jacobian[3:], tool.id)
    turn = Rotation.from_quat(goal[3:], scalar_first=True) * Rotation.from_matrix(tool.xmat.reshape(3, 3)).inv()
    return np.concatenate([goal[:3] - tool.xpos, turn.as_rotvec()]), jacobian[:, : len(q)]


def knot(model, data, q):
    joints = len(q)
    data.qpos[:joints] = q
    mujoco.mj_forward(model, data)
    inertia = np.zeros((model.nv, model.nv))
    for row, unit in zip(inertia, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(model, data, row, unit)
    return {"q": q, "gravity": data.qfrc_bias[:joints].copy(), "inertia": inertia[:joints, :joints]}


def as_records(rows):
    records = np.zeros(len(rows), [(key, value.dtype, value.shape) for key, value in rows[0].items()])
    for key in rows[0]:
        values = np.array([row[key] for row in rows])
        records[key] = STEP * np.round(values / STEP) if values.dtype.kind == "f" else values
    return records
