"""`pliant train`, and the folder that it writes."""

import json
import os
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest
import torch
from helpers import make
from numpy.testing import assert_allclose

import pliant
from pliant.controllers import Learned
from pliant.controllers.learned.mlp_policy import MlpPolicy
from pliant.learning.algorithms import make_model
from pliant.learning.checkpoint import read_checkpoint, restore
from pliant.learning.privileged_observations import NUM_PRIVILEGED
from pliant.learning.training_env import TrainingVecEnv


@pytest.fixture
def train(pliant_command):
    """Runs a small training into the folder `training`, and returns its status, output and error text."""

    def run(*flags, env_id="UR5-Guide-v0"):
        return pliant_command("train", env_id, "--arms", 4, "--seconds", 1, "--estimator", "kfo", *flags)

    return run


@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_a_training_resumes_and_its_file_acts_as_the_network_does(
    train, make_batch, exported_actions, tmp_path, algorithm
):
    folder = tmp_path / "training"
    _, out, _ = train("--algorithm", algorithm, "--steps", 512, "--json")
    first = json.loads(out)
    first_weights = read_checkpoint(folder / "checkpoint.pt")["parameters"]["policy"]
    _, out, _ = train("--algorithm", algorithm, "--steps", 768, "--resume", "--json")
    second = json.loads(out)
    checkpoint = read_checkpoint(folder / "checkpoint.pt")

    assert first["steps"] == 512
    assert second["steps"] == 768
    assert first["curve"]
    assert second["curve"][: len(first["curve"])] == first["curve"]
    assert {path.name for path in folder.iterdir()} == {"policy.json", "checkpoint.pt", "curve.csv", "curve.png"}

    weights = checkpoint["parameters"]["policy"]
    largest_change = max((weights[key] - first_weights[key]).abs().max() for key in first_weights)
    assert 0 < largest_change < 0.2, "it must go on from the saved network"

    model = make_model(algorithm, TrainingVecEnv(make_batch()), seed=9)
    restore(model, checkpoint)
    inputs = np.random.default_rng(0).normal(0, 2, (64, model.observation_space.shape[0])).astype(np.float32)
    expected, _ = model.predict(inputs, deterministic=True)
    assert_allclose(exported_actions(second["policy"], inputs[:, :-NUM_PRIVILEGED]), expected, atol=2e-6)


def test_the_first_episodes_of_a_training_are_staggered_and_not_reported(make_batch):
    envs = TrainingVecEnv(make_batch(seconds=0.4))  # of 10 steps
    envs.seed(0)
    envs.reset()
    ends = []
    for step in range(1, 14):
        _, _, dones, infos = envs.step(np.zeros((4, 4)))
        ends += [(step, arm, "episode" in infos[arm]) for arm in np.flatnonzero(dones)]
    assert ends == [(3, 0, False), (5, 1, False), (8, 2, False), (10, 3, True), (13, 0, True)]


class RunsCodeWhenUnpickled:
    def __reduce__(self):
        return os.mkdir, ("exploded",)


def test_a_folder_is_neither_overwritten_nor_executed(train, tmp_path):
    train("--steps", 1)
    _, _, error = train("--steps", 1)
    assert "--resume" in error
    _, _, error = train("--resume", "--seed", 1)
    assert "seed = 0, not 1" in error

    torch.save({"format": 1, "record": RunsCodeWhenUnpickled()}, tmp_path / "training" / "checkpoint.pt")
    status, _, _ = train("--resume")
    assert status == 2
    assert not (tmp_path / "exploded").exists()


def test_a_resumed_training_keeps_its_target_and_its_history(train):
    train("--steps", 512, "--minutes", 1e-6)
    _, out, _ = train("--resume", "--json")
    assert 512 <= json.loads(out)["steps"] < 768
    assert MlpPolicy.load("training/policy.json").training["command"].count("pliant train") == 2


def test_a_network_that_sets_a_spring_is_refused_where_there_is_none(train):
    train("--steps", 1, env_id="UR5-Push-v0")
    pliant.make_policy(make(), controller=Learned(file="training/policy.json"))
    with pytest.raises(pliant.InputError, match="sets a spring"):
        pliant.make_policy(make("ur5", "carry"), controller=Learned(file="training/policy.json"))
    with pytest.raises(pliant.InputError, match="takes only a file"):
        pliant.make_policy(make(control="admittance"), controller=Learned(file="training/policy.json", axes="z"))


def test_the_base_install_neither_needs_nor_loads_pytorch():
    base_requirements = [line for line in metadata.requires("pliant") if "extra" not in line]
    assert not [line for line in base_requirements if "torch" in line or "baselines" in line]

    command = ["run", "UR5-Guide-v0", "--controller", "learned", "--seconds", "1"]
    program = f"import sys, pliant.cli; pliant.cli.main({command}); sys.exit('torch' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.count("cost") == 1
