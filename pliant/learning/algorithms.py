"""PPO and SAC, set up for the small problem and the small budget of variable admittance."""

from typing import Any

import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from pliant.controllers.learned.agent_admittance import default_action
from pliant.envs.tasks.reward import WORST_COST
from pliant.learning.privileged_observations import WIDTH
from pliant.learning.sb3_vec_env import BatchAdapter

DISCOUNT = 0.96  # per step of 40 ms, so about a second counts
LOG_SPREAD = -1.6  # of the first exploration; more would teach it to be heavy, against its own noise
ROLLOUT = 64  # steps of each arm between two updates of PPO


def make_model(algorithm: str, envs: BatchAdapter, seed: int) -> PPO | SAC:
    """Its critic takes the whole of each observation, and its actor only the part that an arm would report.

    Like the classical variable laws, it starts from the task's fixed admittance.
    """
    shared = {"env": _BoundedPenalty(envs, envs.batch.dt), "gamma": DISCOUNT, "seed": seed, "device": "cpu"}
    model = (_ppo if algorithm == "ppo" else _sac)(envs.num_envs, **shared)
    usual = torch.tensor(default_action(envs.batch.setup))
    is_seen = torch.arange(envs.seen + WIDTH) < envs.seen
    policy: Any = model.policy
    if isinstance(model, SAC):
        hidden = policy.actor.latent_pi
        policy.actor.mu.bias.data[:] = usual.clip(-0.95, 0.95).atanh()
        policy.actor.log_std.bias.data[:] = LOG_SPREAD
    else:
        hidden = policy.mlp_extractor.policy_net
        policy.action_net.bias.data[:] = usual
    hidden.register_forward_pre_hook(lambda _, inputs: inputs[0] * is_seen)
    return model


def _ppo(arms: int, **shared: Any) -> PPO:
    return PPO(
        "MlpPolicy",
        learning_rate=LinearSchedule(1e-3, 5e-5, 1.0),
        n_steps=ROLLOUT,
        batch_size=ROLLOUT * arms // 8,
        n_epochs=6,
        gae_lambda=0.85,
        policy_kwargs={"net_arch": {"pi": [64, 64], "vf": [128, 128]}, "log_std_init": LOG_SPREAD},
        **shared,
    )


def _sac(arms: int, **shared: Any) -> SAC:
    return SAC(
        "MlpPolicy",
        learning_rate=LinearSchedule(7e-4, 7e-5, 1.0),
        buffer_size=300_000,
        learning_starts=ROLLOUT * arms,
        gradient_steps=max(1, arms // 16),
        n_steps=3,
        tau=0.02,
        ent_coef="auto_0.003",
        policy_kwargs={"net_arch": {"pi": [64, 64], "qf": [128, 128]}},
        **shared,
    )


class _BoundedPenalty(VecEnvWrapper):
    """A failure is charged for all the time left, but under discounting no more can matter than the worst for ever."""

    def __init__(self, envs: VecEnv, dt: float) -> None:
        super().__init__(envs)
        self._worst = WORST_COST * dt / (1 - DISCOUNT)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards.clip(-self._worst), dones, infos
