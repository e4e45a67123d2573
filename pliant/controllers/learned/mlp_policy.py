"""The policy file: a trained network as JSON, which holds numbers and names and nothing that could run."""

import functools
import json
import math
import os
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pliant.controllers.learned.agent_admittance import Layout
from pliant.core.documents import Document, Number, Positive, Section
from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.core.validation import UnsuitableError
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import clip
from pliant.robots.robot import Robot

STEP_TOLERANCE = 0.15  # the relative difference allowed between the step of training and that of use


class Activation(IntEnum):
    """A layer's `activation`, as the kernel takes it."""

    TANH = 0
    RELU = 1
    CLIP = 2


_PACKED_LAYER = record_type(
    num_inputs=int,
    num_outputs=int,
    activation=int,
    start=int,  # where its parameters begin: for each output, the weights and then the bias
)


class Layer(Section):
    """A dense layer: activation(weights·x + biases). The activation `clip` keeps to [-1, 1]."""

    weights: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1, repr=False)]
    biases: Annotated[tuple[Number, ...], Field(repr=False)]
    activation: Literal["tanh", "relu", "clip"]


class MlpPolicy(Document):
    """A multilayer perceptron from an agent's observation to its action.

    Attributes:
        robot: The robot that it was trained for.
        step: The time between its actions, in s.
        observations: The names of its inputs, in order.
        actions: The names of its outputs, in order, each with the lowest and the highest value of its gain.
        layers: From the input to the output.
        training: How it was made.
    """

    KIND: ClassVar[str] = "policy"
    FOLDER: ClassVar[str | None] = "policies"
    SUFFIX: ClassVar[str] = ".json"
    MAX_BYTES: ClassVar[int] = 20_000_000

    robot: str
    step: Positive
    observations: tuple[str, ...]
    actions: dict[str, tuple[Number, Number]]
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=16)]
    training: dict[str, str | int | float] = Field(default={})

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
            for policy in _shipped_policies():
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
        """The layout that it was trained on. It is refused unless this release has that layout, at about `step` (s)."""
        has_spring = len(self.actions) > len(Layout(has_spring=False).actions)
        layout = Layout(has_spring)
        if list(self.observations) != layout.observations:
            unmatched = sorted(set(self.observations) ^ set(layout.observations))
            difference = ", ".join(unmatched[:3]) if unmatched else "their order"
            raise UnsuitableError(f"The policy has another observation layout: it differs in {difference}.")
        if list(self.actions) != layout.actions or not np.allclose(list(self.actions.values()), layout.ranges):
            raise UnsuitableError("The policy has another action layout: its gains or their ranges differ.")
        if not math.isclose(step, self.step, rel_tol=STEP_TOLERANCE):
            raise UnsuitableError(f"The policy acts every {self.step:g} s, but this rate gives a step of {step:g} s.")
        return layout

    def act(self, arms: Flags, observations: Array, actions: Array) -> None:
        """For the chosen arms, write the rows of `actions` (arms, actions) from those of `observations`."""
        layers, parameters, work = self._packed
        _forward(layers, parameters, work, arms, observations, actions)

    @functools.cached_property
    def _packed(self) -> tuple[Records, Array, Array]:
        """The layers as records, all their parameters in one array, and scratch for two layers' values."""
        records = []
        blocks = []
        start = 0
        for layer in self.layers:
            records.append((len(layer.weights[0]), len(layer.biases), Activation[layer.activation.upper()], start))
            block = np.column_stack([layer.weights, layer.biases]).ravel()
            blocks.append(block)
            start += len(block)

        layers = np.array(records, _PACKED_LAYER)
        max_width = max(len(self.observations), layers["num_outputs"].max())
        return layers, np.concatenate(blocks), np.zeros((2, max_width))

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        size = len(self.observations)
        for k, layer in enumerate(self.layers):
            if len(layer.biases) != len(layer.weights) or any(len(row) != size for row in layer.weights):
                raise ValueError(f"layer {k} needs a row of {size} weights for each of its biases")
            size = len(layer.biases)
        if size != len(self.actions) or self.layers[-1].activation == "relu":
            raise ValueError(f"the last layer must give {len(self.actions)} actions within [-1, 1]")
        return self


@functools.cache
def _shipped_policies() -> list[MlpPolicy]:
    return [MlpPolicy.load(name) for name in MlpPolicy.shipped()]


@kernel
def _forward(layers: Records, parameters: Array, work: Array, arms: Flags, observations: Array, actions: Array) -> None:
    """Observations and actions are rounded to float32, as they were between the environment and the agent."""
    for i in range(len(arms)):
        if not arms[i]:
            continue
        values = work[0]
        next_values = work[1]
        for k in range(observations.shape[1]):
            values[k] = np.float32(observations[i, k])
        for depth in range(len(layers)):
            _apply_layer(layers[depth], parameters, values, next_values)
            values, next_values = next_values, values
        for k in range(actions.shape[1]):
            actions[i, k] = np.float32(values[k])


@kernel
def _apply_layer(layer: Record, parameters: Array, inputs: Array, outputs: Array) -> None:
    num_inputs = layer.num_inputs
    for row in range(layer.num_outputs):
        start = layer.start + row * (num_inputs + 1)
        total = parameters[start + num_inputs]  # the bias
        for k in range(num_inputs):
            total += parameters[start + k] * inputs[k]

        if layer.activation == Activation.TANH:
            outputs[row] = math.tanh(total)
        elif layer.activation == Activation.RELU:
            outputs[row] = max(total, 0.0)
        else:
            outputs[row] = clip(total, -1.0, 1.0)
