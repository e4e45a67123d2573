"""The policy file: a trained network as JSON, which holds numbers and names and nothing that could run."""

import functools
import json
import math
import os
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pliant.controllers.learned.agent_admittance import Layout
from pliant.core.documents import Document, Number, Positive, Section
from pliant.core.types import Array, Flags, Indices
from pliant.core.validation import UnsuitableError
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.robots.robot import Robot

ACTIVATIONS = ("tanh", "relu", "clip")


class Layer(Section):
    """activation(weights·x + biases), where `clip` keeps to [-1, 1]."""

    weights: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1, repr=False)]
    biases: Annotated[tuple[Number, ...], Field(repr=False)]
    activation: Literal["tanh", "relu", "clip"]


class MlpPolicy(Document):
    """It acts every `step` seconds on the robot of this name. `actions` has the range of each gain that it sets."""

    KIND: ClassVar[str] = "policy"
    FOLDER: ClassVar[str | None] = "policies"
    SUFFIX: ClassVar[str] = ".json"
    MAX_BYTES: ClassVar[int] = 20_000_000

    robot: str
    step: Positive
    observations: tuple[str, ...]
    actions: dict[str, tuple[Number, Number]]
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=16)]
    training: dict[str, str | int | float] = Field(default={})  # how it was made

    @classmethod
    def parse(cls, text: str) -> Any:
        return json.loads(text)

    @classmethod
    def serialise(cls, fields: dict[str, Any]) -> str:
        return json.dumps(fields, separators=(",", ":")) + "\n"

    @classmethod
    def for_robot(cls, robot: Robot, file: "str | os.PathLike[str] | None") -> "MlpPolicy":
        """The policy in `file`, or the one that is shipped for the robot's family."""
        if file is None:
            for policy in _shipped(cls):
                if policy.robot == robot.family:
                    return policy
            raise UnsuitableError(f"No policy is shipped for the {robot.name}. Make one with `pliant train`.")
        policy = cls.load(file)
        if policy.robot not in (robot.family, robot.name):
            raise UnsuitableError(
                f"The policy {Path(file).name} was trained for the robot {policy.robot}, not for the {robot.name}."
            )
        return policy

    def layout(self, step: float) -> Layout:
        """The layout that it was trained on, if this release has that layout, at about this step (s)."""
        layout = Layout(has_spring=len(self.actions) > 4)
        if list(self.observations) != layout.observations:
            strange = sorted(set(self.observations) ^ set(layout.observations))[:3] or ["their order"]
            raise UnsuitableError(f"The policy has another observation layout: it differs in {', '.join(strange)}.")
        if list(self.actions) != layout.actions or not np.allclose(list(self.actions.values()), layout.ranges):
            raise UnsuitableError("The policy has another action layout: its gains or their ranges differ.")
        if not math.isclose(step, self.step, rel_tol=0.15):
            raise UnsuitableError(f"The policy acts every {self.step:g} s, but this rate gives a step of {step:g} s.")
        return layout

    def act(self, arms: Flags, observations: Array, actions: Array) -> None:
        """Write the actions of the chosen arms."""
        _act(*self._compiled, arms, observations, actions)

    @functools.cached_property
    def _compiled(self) -> tuple[Array, Indices, Array]:
        table = [
            (len(layer.weights[0]), len(layer.biases), ACTIVATIONS.index(layer.activation)) for layer in self.layers
        ]
        numbers = np.concatenate([np.column_stack([layer.weights, layer.biases]).ravel() for layer in self.layers])
        return numbers, np.array(table), np.zeros((2, np.max(table)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.observations)
        for k, layer in enumerate(self.layers):
            if len(layer.biases) != len(layer.weights) or any(len(row) != size for row in layer.weights):
                raise ValueError(f"layer {k} needs a row of {size} weights for each of its biases")
            size = len(layer.biases)
        if size != len(self.actions) or self.layers[-1].activation == "relu":
            raise ValueError(f"the last layer must give {len(self.actions)} actions within [-1, 1]")
        return self


@functools.cache
def _shipped(kind: type[MlpPolicy]) -> list[Any]:
    return [kind.load(name) for name in kind.shipped()]


@kernel
def _act(numbers: Array, layers: Indices, values: Array, arms: Flags, observations: Array, actions: Array) -> None:
    for i in range(len(arms)):
        if not arms[i]:
            continue
        for k in range(observations.shape[1]):
            values[0, k] = np.float32(observations[i, k])  # as the agent saw it
        at = 0
        for depth in range(len(layers)):
            inputs = layers[depth, 0]
            outputs = layers[depth, 1]
            activation = layers[depth, 2]
            source = values[depth % 2]
            target = values[1 - depth % 2]
            for row in range(outputs):
                total = numbers[at + inputs]
                for k in range(inputs):
                    total += numbers[at + k] * source[k]
                at += inputs + 1
                if activation == 0:
                    target[row] = math.tanh(total)
                else:
                    target[row] = max(total, 0.0) if activation == 1 else clip(total, -1.0, 1.0)
        for k in range(actions.shape[1]):
            actions[i, k] = np.float32(values[len(layers) % 2, k])
