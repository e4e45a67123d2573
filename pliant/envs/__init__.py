"""Gymnasium environments. Importing this registers their ids, and loads nothing heavy."""

import gymnasium

from pliant.envs.tasks.registry import TASKS

ROBOTS = {"ur5": "UR5", "panda": "Panda", "lwr": "LWR", "planar2r": "Planar2R"}


def env_id(robot: str, task: str) -> str:
    return f"pliant/{ROBOTS[robot]}-{task.capitalize()}-v0"


ENV_IDS = {
    env_id(robot, task): (robot, task) for robot in ROBOTS for task in TASKS if robot != "planar2r" or task == "collide"
}

for _id, (_robot, _task) in ENV_IDS.items():
    gymnasium.register(
        _id,
        entry_point="pliant.envs.single:ArmEnv",
        vector_entry_point="pliant.envs.batched:ArmBatchEnv",
        kwargs={"robot": _robot, "task": _task},
    )
