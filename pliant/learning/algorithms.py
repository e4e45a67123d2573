"""PPO and SAC, set up for the small problem and the small budget of variable admittance."""

from typing import Any

from stable_baselines3 import PPO, SAC
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from pliant.envs.reward import WORST_COST

DISCOUNT = 0.93  # per step of 40 ms, so about half a second counts
ROLLOUT = 64  # steps of each arm between two updates of PPO


def make_model(algorithm: str, envs: VecEnv, dt: float, seed: int) -> PPO | SAC:
    shared: dict[str, Any] = {"env": _BoundedPenalty(envs, dt), "gamma": DISCOUNT, "seed": seed, "device": "cpu"}
    if algorithm == "ppo":
        return PPO(
            "MlpPolicy",
            learning_rate=LinearSchedule(1.5e-3, 5e-5, 1.0),
            n_steps=ROLLOUT,
            batch_size=ROLLOUT * envs.num_envs // 8,
            n_epochs=8,
            gae_lambda=0.8,
            policy_kwargs={"net_arch": {"pi": [64, 64], "vf": [128, 128]}, "log_std_init": -1.2},
            **shared,
        )
    return SAC(
        "MlpPolicy",
        learning_rate=LinearSchedule(1e-3, 1e-4, 1.0),
        buffer_size=300_000,
        learning_starts=ROLLOUT * envs.num_envs,
        gradient_steps=max(1, envs.num_envs // 16),
        n_steps=3,
        tau=0.02,
        ent_coef="auto_0.01",
        policy_kwargs={"net_arch": {"pi": [64, 64], "qf": [128, 128]}},
        **shared,
    )


class _BoundedPenalty(VecEnvWrapper):
    """A failure is charged for all the time left. Under discounting, the worst cost for ever is as much as can matter."""

    def __init__(self, envs: VecEnv, dt: float) -> None:
        super().__init__(envs)
        self._worst = WORST_COST * dt / (1 - DISCOUNT)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards.clip(-self._worst), dones, infos
