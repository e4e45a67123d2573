"""From a network of Stable-Baselines3 to a policy file."""

import os
from collections.abc import Mapping
from typing import Any

from stable_baselines3 import PPO, SAC
from torch import nn

from pliant.controllers.learned.agent_admittance import Layout
from pliant.controllers.learned.mlp_policy import Layer, MlpPolicy
from pliant.core.validation import InputError

_ACTIVATIONS = {nn.Tanh: "tanh", nn.ReLU: "relu"}


def export(
    model: PPO | SAC, env: Any, path: str | os.PathLike[str], training: Mapping[str, str | int | float] | None = None
) -> None:
    """Write the deterministic actor of a PPO or SAC `MlpPolicy` as a file for the `learned` controller.

    `env` is the Pliant environment that it was trained on, and `training` any notes to keep with it.
    """
    inner = getattr(env, "unwrapped", env)
    inner = getattr(inner, "batch", inner)
    if not hasattr(inner, "setup") or inner.setup.control != "admittance":
        raise InputError("export needs the environment with control='admittance' that the model was trained on.")
    setup = inner.setup
    layout = Layout.of(inner.setup)
    MlpPolicy(
        robot=setup.arm.robot.family,
        step=inner.dt,
        observations=layout.observations,
        actions=dict(zip(layout.actions, layout.ranges.tolist(), strict=True)),
        layers=_layers(model, getattr(env, "seen", None)),
        training=dict(training or {}),
    ).save(path)


def _layers(model: PPO | SAC, seen: int | None) -> list[Layer]:
    """`seen` is how many of the inputs the actor is not blind to."""
    if not isinstance(model, PPO | SAC) or type(model.policy) is not model.policy_aliases["MlpPolicy"]:
        raise InputError("Only the MlpPolicy of PPO or SAC can be exported.")
    if (normaliser := model.get_vec_normalize_env()) is not None and normaliser.norm_obs:
        raise InputError("A model with normalised observations cannot be exported. Pliant's are scaled already.")
    actor: Any = model.actor if isinstance(model, SAC) else model.policy
    if (
        (model.use_sde and isinstance(model, SAC))
        or (isinstance(model, PPO) and model.policy.squash_output)
        or list(_extractor(actor).parameters())
    ):
        raise InputError(
            "SAC with gSDE, PPO with squashing, and a model with a feature extractor of its own cannot be exported."
        )
    hidden, last = (
        (actor.latent_pi, actor.mu) if isinstance(model, SAC) else (actor.mlp_extractor.policy_net, actor.action_net)
    )
    modules = list(hidden)
    if any(type(module) not in _ACTIVATIONS for module in modules[1::2]):
        raise InputError("Only networks with Tanh or ReLU between their layers can be exported.")
    activations = [
        *(_ACTIVATIONS[type(module)] for module in modules[1::2]),
        "tanh" if isinstance(model, SAC) else "clip",
    ]
    linears = [*modules[::2], last]
    weights = [linears[0].weight[:, :seen], *(linear.weight for linear in linears[1:])]
    return [
        Layer(weights=_numbers(weight), biases=_numbers(linear.bias), activation=activation)
        for weight, linear, activation in zip(weights, linears, activations, strict=True)
    ]


def _extractor(actor: Any) -> Any:
    return getattr(actor, "pi_features_extractor", actor.features_extractor)


def _numbers(tensor: Any) -> Any:
    """The shortest decimals that name these 32-bit floats."""
    return tensor.detach().cpu().numpy().astype(str).astype(float).tolist()
