"""From a network of Stable-Baselines3 to a policy file."""

import os
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from stable_baselines3 import PPO, SAC
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from pliant.controllers.learned.agent_admittance import Layout
from pliant.controllers.learned.mlp_policy import Layer, MlpPolicy
from pliant.core.validation import InputError
from pliant.learning.export_checks import check_spaces, check_wrappers, find_arm_env

_HIDDEN_ACTIVATIONS = {nn.Tanh: "tanh", nn.ReLU: "relu"}


class _Actor(NamedTuple):
    """The deterministic actor of a model."""

    extractor: Any  # turns the observation into the first layer's input
    hidden: Any  # linear layers and activations in turn
    output: Any  # the last linear layer
    output_activation: Literal["tanh", "clip"]  # what keeps the action within [-1, 1]


def export(
    model: PPO | SAC, env: Any, path: str | os.PathLike[str], training: Mapping[str, str | int | float] | None = None
) -> None:
    """Write a model's deterministic actor as a policy file for the `learned` controller.

    The file holds the network alone. So a wrapper that changes the observations or the actions is refused, whether it
    is on `env` or on the model's own environment. Wrappers that monitor, or that change only the reward, are accepted.
    To tell the two apart, a copy of each unfamiliar wrapper is stepped on random data.

    Args:
        model: A PPO or a SAC with an `MlpPolicy`, and Tanh or ReLU between its layers.
        env: The Pliant environment that the model was trained on, single or batched, with `control="admittance"`.
            Pass it with its wrappers: a model that was loaded from a file no longer knows them.
        path: The JSON file to write.
        training: Notes to keep in the file, such as the number of steps. Default none.

    Raises:
        InputError: If the file would not act as the model does.
    """
    arm_env = find_arm_env(env)
    layout = Layout.of(arm_env.setup)
    actor = _actor_of(model)

    check_wrappers(env, arm_env)
    check_wrappers(model.get_env(), arm_env)
    check_spaces(model, env, layout)

    policy = MlpPolicy(
        robot=arm_env.setup.arm.robot.family,
        step=arm_env.dt,
        observations=layout.observations,
        actions=dict(zip(layout.actions, layout.ranges.tolist(), strict=True)),
        layers=_layers(actor, num_inputs=len(layout.observations)),
        training=dict(training or {}),
    )
    policy.save(path)


def _actor_of(model: PPO | SAC) -> _Actor:
    """The model's actor, if a policy file can describe it."""
    if not isinstance(model, PPO | SAC) or type(model.policy) is not model.policy_aliases["MlpPolicy"]:
        raise InputError("Only the MlpPolicy of PPO or SAC can be exported.")

    policy: Any = model.policy
    if isinstance(model, SAC):
        actor = _Actor(policy.actor.features_extractor, policy.actor.latent_pi, policy.actor.mu, "tanh")
        has_other_output = model.use_sde
    else:
        actor = _Actor(policy.pi_features_extractor, policy.mlp_extractor.policy_net, policy.action_net, "clip")
        has_other_output = policy.squash_output

    if has_other_output or type(actor.extractor) is not FlattenExtractor:
        raise InputError(
            "SAC with gSDE, PPO with squashing, and a model with a feature extractor of its own cannot be exported."
        )
    return actor


def _layers(actor: _Actor, num_inputs: int) -> list[Layer]:
    """The actor's layers. Any inputs after the first `num_inputs` are privileged ones, which the actor is blind to."""
    modules = list(actor.hidden)
    linears = [*modules[0::2], actor.output]

    activations = []
    for module in modules[1::2]:
        if type(module) not in _HIDDEN_ACTIVATIONS:
            raise InputError("Only networks with Tanh or ReLU between their layers can be exported.")
        activations.append(_HIDDEN_ACTIVATIONS[type(module)])
    activations.append(actor.output_activation)

    weights = [linear.weight for linear in linears]
    weights[0] = weights[0][:, :num_inputs]
    return [
        Layer(weights=_as_decimals(weight), biases=_as_decimals(linear.bias), activation=activation)
        for weight, linear, activation in zip(weights, linears, activations, strict=True)
    ]


def _as_decimals(tensor: Any) -> Any:
    """Nested lists of the shortest decimals that identify these 32-bit floats, which keeps the file small."""
    return tensor.detach().cpu().numpy().astype(str).astype(float).tolist()
