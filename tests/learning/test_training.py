import json
import os
import subprocess
import sys
from importlib import metadata

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import make
from numpy.testing import assert_allclose, assert_array_equal
from stable_baselines3 import PPO

import pliant
from pliant.controllers import Learned
from pliant.controllers.learned.mlp_policy import MlpPolicy
from pliant.learning.algorithms import make_model
from pliant.learning.checkpoint import read_checkpoint, restore
from pliant.learning.privileged_observations import WIDTH
from pliant.learning.sb3_vec_env import BatchAdapter

BRIEF = ["train", "UR5-Guide-v0", "--arms", 4, "--seconds", 1, "--estimator", "kfo"]


def batch(arms=4, **options):
    return gym.make_vec("pliant/UR5-Guide-v0", num_envs=arms, control="admittance", **{"estimator": "kfo"} | options)


def exported_actions(path, observations):
    return pliant.make_policy(batch(len(observations)), controller=Learned(file=path))(observations)


@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_a_training_resumes_and_its_file_acts_as_the_network_does(pliant_command, tmp_path, algorithm):
    first = json.loads(pliant_command(*BRIEF, "--algorithm", algorithm, "--steps", 512, "--json")[1])
    before = read_checkpoint(tmp_path / "training" / "checkpoint.pt")
    second = json.loads(pliant_command(*BRIEF, "--algorithm", algorithm, "--steps", 768, "--resume", "--json")[1])
    assert (first["steps"], second["steps"]) == (512, 768)
    assert second["curve"][: len(first["curve"])] == first["curve"] != []
    assert {path.name for path in (tmp_path / "training").iterdir()} == {
        "policy.json",
        "checkpoint.pt",
        "curve.csv",
        "curve.png",
    }

    model = make_model(algorithm, BatchAdapter(batch(), hindsight=True), 9)
    saved = read_checkpoint(tmp_path / "training" / "checkpoint.pt")
    restore(model, saved)
    changes = [
        (saved["parameters"]["policy"][key] - old).abs().max() for key, old in before["parameters"]["policy"].items()
    ]
    assert 0 < max(changes) < 0.2, "it must go on from the saved network"
    inputs = np.random.default_rng(0).normal(0, 2, (64, model.observation_space.shape[0])).astype(np.float32)
    assert_allclose(
        exported_actions(second["policy"], inputs[:, :-WIDTH]), model.predict(inputs, deterministic=True)[0], atol=2e-6
    )


def test_a_users_own_network_is_exported_with_its_clipping(tmp_path):
    envs = batch()
    model = PPO(
        "MlpPolicy",
        pliant.learning.stable_baselines_env(envs),
        n_steps=16,
        policy_kwargs={"activation_fn": torch.nn.ReLU},
    )
    model.policy.action_net.weight.data *= 100
    pliant.learning.export(model, envs, tmp_path / "own.json")
    inputs = np.random.default_rng(0).normal(0, 2, (64, *envs.single_observation_space.shape)).astype(np.float32)
    expected = model.predict(inputs, deterministic=True)[0]
    assert 0 < np.mean(np.abs(expected) == 1) < 1
    assert_allclose(exported_actions(tmp_path / "own.json", inputs), expected, atol=1e-5)


def test_the_adapter_reports_each_end_as_the_library_expects():
    envs = pliant.learning.stable_baselines_env(batch(1, seconds=1))
    alone = make("ur5", "guide", control="admittance", estimator="kfo", seconds=1)
    envs.seed(3)
    envs.reset(), alone.reset(seed=3)
    steps = [(envs.step(np.zeros((1, 4))), alone.step(np.zeros(4))) for _ in range(25)]
    (observations, _, dones, (info,)), last = steps[-1]
    assert dones[0]
    assert info["TimeLimit.truncated"]
    assert not observations.any()
    assert_array_equal(info["terminal_observation"], last[0])
    assert info["episode"]["r"] == pytest.approx(sum(single[1] for _, single in steps))


class Bomb:
    def __reduce__(self):
        return os.mkdir, ("exploded",)


def test_a_folder_is_neither_overwritten_nor_executed(pliant_command, tmp_path):
    pliant_command(*BRIEF, "--steps", 1)
    assert "--resume" in pliant_command(*BRIEF, "--steps", 1)[2]
    assert "seed = 0, not 1" in pliant_command(*BRIEF, "--resume", "--seed", 1)[2]
    torch.save({"format": 1, "record": Bomb()}, tmp_path / "training" / "checkpoint.pt")
    assert pliant_command(*BRIEF, "--resume")[0] == 2
    assert not (tmp_path / "exploded").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda fields: fields.update(robot="Panda"), "trained for the robot Panda"),
        (lambda fields: fields["observations"].reverse(), "another observation layout"),
        (lambda fields: fields["actions"].update(linear_mass=[2, 3]), "another action layout"),
        (lambda fields: fields.update(step=0.02), "acts every 0.02 s"),
        (lambda fields: fields.update(format=2), "Upgrade Pliant"),
        (lambda fields: fields["layers"][0]["weights"][3].pop(), "layer 0 needs"),
        (lambda fields: fields["layers"][1]["biases"].__setitem__(0, float("nan")), "layers.1..biases"),
    ],
)
def test_a_policy_file_that_does_not_fit_is_refused(tmp_path, change, cause):
    MlpPolicy.load("ur5").save(path := tmp_path / "policy.json")
    change(fields := json.loads(path.read_text()))
    path.write_text(json.dumps(fields))
    with pytest.raises(pliant.InputError, match=cause):
        pliant.make_policy(make("ur5", "guide"), controller=Learned(file=path))


def test_a_resumed_training_keeps_its_target_and_its_history(pliant_command):
    pliant_command(*BRIEF, "--steps", 512, "--minutes", 1e-6)
    assert json.loads(pliant_command(*BRIEF, "--resume", "--json")[1])["steps"] in range(512, 768)
    assert MlpPolicy.load("training/policy.json").training["command"].count("pliant train") == 2


def test_a_network_that_sets_a_spring_is_refused_where_there_is_none(pliant_command):
    pliant_command("train", "UR5-Push-v0", *BRIEF[2:], "--steps", 1)
    pliant.make_policy(make(), controller=Learned(file="training/policy.json"))
    with pytest.raises(pliant.InputError, match="sets a spring"):
        pliant.make_policy(make("ur5", "carry"), controller=Learned(file="training/policy.json"))
    with pytest.raises(pliant.InputError, match="takes only a file"):
        pliant.make_policy(make(control="admittance"), controller=Learned(file="training/policy.json", axes="z"))


def test_a_network_without_a_spring_is_no_agent_for_a_task_with_one():
    with pytest.raises(pliant.InputError, match="another observation layout"):
        pliant.make_policy(make(control="admittance"), controller="learned")


def test_the_base_install_neither_needs_nor_loads_pytorch():
    assert not [
        line for line in metadata.requires("pliant") if "extra" not in line and ("torch" in line or "baselines" in line)
    ]
    command = ["run", "UR5-Guide-v0", "--controller", "learned", "--seconds", "1"]
    program = f"import sys, pliant.cli; pliant.cli.main({command}); sys.exit('torch' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.count("cost")
        == 1
    )
