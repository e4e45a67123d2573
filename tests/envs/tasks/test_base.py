"""A new task needs its class and a line in the registry, and nothing else."""

import pytest
from helpers import make

from pliant import InputError
from pliant.envs.tasks.base import Task
from pliant.envs.tasks.registry import TASKS


class RecordingTask(Task):
    """Notes each hook that is called, and costs 3 per second."""

    seconds = 1.0
    max_obstacle_stiffness = 100.0

    def __init__(self, obstacle_stiffness=None):
        self.obstacle_stiffness = obstacle_stiffness
        self.calls = []

    def attach_payload(self, arm, has_users_payload):
        self.calls.append("attach_payload")
        return arm

    def start(self, arm, simulation, dt):
        super().start(arm, simulation, dt)
        self.calls.append("start")

    def initialize_episode(self, i, start):
        self.calls.append("initialize_episode")

    def update_reference(self, times, start_poses, references):
        self.calls.append("update_reference")

    def update_human(self, times, previous_references, references):
        self.calls.append("update_human")

    def after_step(self):
        self.calls.append("after_step")
        self.task_cost[:] = 3.0


@pytest.fixture(autouse=True)
def register(monkeypatch):
    monkeypatch.setitem(TASKS, "recording", f"{__name__}:RecordingTask")


def test_the_hooks_run_in_the_documented_order():
    env = make(task="recording", realism="ideal")
    observation, _ = env.reset(seed=0)
    _, reward, *_ = env.step(observation["q"])
    assert env.backend.task.calls == [
        "attach_payload",
        "start",
        "initialize_episode",
        "update_reference",
        "update_human",
        "after_step",
    ]
    assert reward == pytest.approx(-3.0 * env.dt, rel=1e-3)


def test_a_task_says_for_itself_which_obstacle_stiffness_it_takes():
    assert make(task="recording", obstacle_stiffness=80).backend.task.obstacle_stiffness == 80
    with pytest.raises(InputError, match="at most 100"):
        make(task="recording", obstacle_stiffness=120)
    with pytest.raises(InputError, match="Recording"):
        make(task="push", obstacle_stiffness=80)
