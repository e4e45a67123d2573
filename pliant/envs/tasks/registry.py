"""Tasks by name. A task's module is loaded on first use, so that `import pliant` stays quick."""

import pkgutil
from typing import TYPE_CHECKING

from pliant.core.validation import one_of

if TYPE_CHECKING:
    from pliant.envs.tasks.base import Task

# Each of these has environment ids, and a place in the benchmark.
TASKS = {
    "track": "pliant.envs.tasks.track:TrackTask",
    "push": "pliant.envs.tasks.push:PushTask",
    "carry": "pliant.envs.tasks.carry:CarryTask",
    "collide": "pliant.envs.tasks.collide:CollideTask",
    "insert": "pliant.envs.tasks.insert:InsertTask",
    "guide": "pliant.envs.tasks.guide:GuideTask",
}
# These have neither.
_UNLISTED_TASKS = {"free": "pliant.envs.tasks.free:FreeTask"}


def task_class(name: str) -> type["Task"]:
    """The class of the task with this name. `Task.for_robot` may replace it by a variant."""
    paths = TASKS | _UNLISTED_TASKS
    task_type: type[Task] = pkgutil.resolve_name(paths[one_of("task", name, paths)])
    return task_type
