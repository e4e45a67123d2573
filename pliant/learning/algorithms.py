"""PPO and SAC, set up for the small problem and the small budget of variable admittance."""

from typing import Any

import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from pliant.controllers.learned.agent_admittance import default_action
from pliant.envs.tasks.reward import WORST_COST
from pliant.learning.privileged_observations import NUM_PRIVILEGED
from pliant.learning.training_env import TrainingVecEnv

DISCOUNT = 0.96  # γ per step of 40 ms, which gives a horizon of about a second
INITIAL_LOG_STD = -1.6  # of the exploration noise; with more, the agent learns high gains to damp its own noise
ROLLOUT_STEPS = 64  # of each arm, between two updates of PPO and before the first update of SAC
ACTOR_LAYERS = (64, 64)
CRITIC_LAYERS = (128, 128)
PPO_MINIBATCHES = 8  # per epoch
SAC_SAMPLES_PER_UPDATE = 16  # new transitions for each gradient step
SAC_MAX_INITIAL_ACTION = 0.95  # keeps its tanh out of saturation


def make_model(algorithm: str, envs: TrainingVecEnv, seed: int) -> PPO | SAC:
    """An asymmetric actor-critic: the critic takes the privileged observations, and the actor is blind to them.

    Like the classical variable laws, the actor starts from the task's fixed admittance.

    Args:
        algorithm: `ppo` or `sac`.
        envs: The arms to train on.
        seed: Draws the first network and the exploration.
    """
    clipped_envs = _ClipFailurePenalty(envs, envs.batch.dt)
    initial_action = torch.tensor(default_action(envs.batch.setup))
    is_actor_input = torch.arange(envs.num_actor_inputs + NUM_PRIVILEGED) < envs.num_actor_inputs

    model = _make_ppo(clipped_envs, seed) if algorithm == "ppo" else _make_sac(clipped_envs, seed)
    policy: Any = model.policy
    if isinstance(model, SAC):
        hidden_layers = policy.actor.latent_pi
        policy.actor.mu.bias.data[:] = initial_action.clip(-SAC_MAX_INITIAL_ACTION, SAC_MAX_INITIAL_ACTION).atanh()
        policy.actor.log_std.bias.data[:] = INITIAL_LOG_STD
    else:
        hidden_layers = policy.mlp_extractor.policy_net
        policy.action_net.bias.data[:] = initial_action

    def hide_privileged(_: Any, inputs: tuple[Any, ...]) -> Any:
        return inputs[0] * is_actor_input

    hidden_layers.register_forward_pre_hook(hide_privileged)
    return model


def _make_ppo(envs: VecEnv, seed: int) -> PPO:
    return PPO(
        "MlpPolicy",
        envs,
        gamma=DISCOUNT,
        learning_rate=LinearSchedule(start=1e-3, end=5e-5, end_fraction=1.0),
        n_steps=ROLLOUT_STEPS,
        batch_size=ROLLOUT_STEPS * envs.num_envs // PPO_MINIBATCHES,
        n_epochs=6,
        gae_lambda=0.85,
        policy_kwargs={
            "net_arch": {"pi": list(ACTOR_LAYERS), "vf": list(CRITIC_LAYERS)},
            "log_std_init": INITIAL_LOG_STD,
        },
        seed=seed,
        device="cpu",
    )


def _make_sac(envs: VecEnv, seed: int) -> SAC:
    return SAC(
        "MlpPolicy",
        envs,
        gamma=DISCOUNT,
        learning_rate=LinearSchedule(start=7e-4, end=7e-5, end_fraction=1.0),
        buffer_size=300_000,
        learning_starts=ROLLOUT_STEPS * envs.num_envs,
        gradient_steps=max(1, envs.num_envs // SAC_SAMPLES_PER_UPDATE),
        n_steps=3,
        tau=0.02,
        ent_coef="auto_0.003",
        policy_kwargs={"net_arch": {"pi": list(ACTOR_LAYERS), "qf": list(CRITIC_LAYERS)}},
        seed=seed,
        device="cpu",
    )


class _ClipFailurePenalty(VecEnvWrapper):
    """Clips the failure penalty at the worst discounted return, WORST_COST·dt/(1 - γ).

    The environment charges a failure for all the time left. Under discounting, no future could be as bad as that.
    """

    def __init__(self, envs: VecEnv, dt: float) -> None:
        super().__init__(envs)
        self._max_penalty = WORST_COST * dt / (1 - DISCOUNT)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards.clip(min=-self._max_penalty), dones, infos
