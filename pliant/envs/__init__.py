"""Gymnasium environments. Importing this registers their ids, and loads nothing heavy.

An environment (`single.py`, `batched.py`) adapts a backend (`backends/`) to Gymnasium. The backend runs a task
(`tasks/`), in which a model of a person (`human/`) may hold the tool. `options.py` lists the keyword arguments.
"""

import gymnasium

from pliant.envs.tasks.registry import TASKS

# The robots that have ids: the name of the shipped file, and how an id spells it.
ROBOTS = {"ur5": "UR5", "panda": "Panda", "lwr": "LWR", "planar2r": "Planar2R"}
# A robot has an id for every task, unless it is listed here.
_ONLY_TASKS = {"planar2r": ["collide"]}


def _register_environments() -> dict[str, tuple[str, str]]:
    """Register every id with Gymnasium, and return the robot and the task of each."""
    env_ids = {}
    for robot, robot_title in ROBOTS.items():
        for task in _ONLY_TASKS.get(robot, TASKS):
            env_id = f"pliant/{robot_title}-{task.capitalize()}-v0"
            # Users' saved specs hold the entry points and the kwargs, so neither may change.
            gymnasium.register(
                env_id,
                entry_point="pliant.envs.single:ArmEnv",
                vector_entry_point="pliant.envs.batched:ArmBatchEnv",
                kwargs={"robot": robot, "task": task},
            )
            env_ids[env_id] = (robot, task)
    return env_ids


ENV_IDS = _register_environments()
