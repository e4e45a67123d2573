"""What a program can see of Pliant, as plain data. It is stored for a release, and compared ever after."""

import dataclasses
import inspect
import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pydantic
import typer

import pliant
import pliant.cli

MODULES = ["pliant", "pliant.estimators", "pliant.controllers", "pliant.learning"]
REQUIRED = "<required>"
COMPUTED = "<computed>"


def plain(value):
    """As JSON would hold it. A table or a dataclass becomes a dictionary of its fields."""
    if isinstance(value, pydantic.BaseModel):
        return plain(dict(value))
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    return value.as_posix() if isinstance(value, Path) else value


def parameters(function):
    return {
        name: {"kind": parameter.kind.name, "default": default_of(parameter)}
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    }


def default_of(parameter):
    if parameter.default is parameter.empty:
        return REQUIRED
    return COMPUTED if repr(parameter.default) == "<factory>" else plain(parameter.default)


def commands():
    group = typer.main.get_command(pliant.cli.app)
    return {"pliant": command(group)} | {name: command(verb) for name, verb in group.commands.items()}


def command(verb):
    """An argument is known by its place, and an option by each of its spellings."""
    arguments = [each for each in verb.params if each.param_type_name == "argument"]
    options = [each for each in verb.params if each.param_type_name == "option"]
    flags = {}
    for option in options:
        flags |= {flag: usage(option) | {"sets": True if option.is_flag else "a value"} for flag in option.opts}
        flags |= {flag: usage(option) | {"sets": False} for flag in option.secondary_opts}
    return {"arguments": [usage(argument) for argument in arguments], "options": flags}


def usage(parameter):
    default = REQUIRED if parameter.required else plain(parameter.default)
    if isinstance(default, str):
        default = re.sub(r"-v\d+$", "", default)  # a command defaults to an environment's newest version
    return {"default": default, "repeats": parameter.multiple or parameter.nargs == -1}


def environment(env):
    return {
        "dt": env.unwrapped.dt,
        "ticks": env.unwrapped.ticks,
        "observation_space": space(env.observation_space),
        "action_space": space(env.action_space),
    }


def space(described):
    if isinstance(described, gym.spaces.Dict):
        return {key: space(inner) for key, inner in described.items()}
    bounds = [" ".join(f"{value:.9g}" for value in side.flat) for side in (described.low, described.high)]
    return {"shape": str(described.shape), "dtype": str(described.dtype), "low": bounds[0], "high": bounds[1]}


def at_rest(**files):
    """What an arm reads when it has held its home posture for a moment, which shows what its files mean."""
    realism = pliant.Realism(level="ideal", start_spread=0.0)
    with gym.make("pliant/UR5-Push-v0", realism=realism, person=None, **files) as env:
        observation, _ = env.reset(seed=0)
        home = observation["q_ref"]
        for _ in range(10):
            observation, *_ = env.step(home)
    return plain({key: observation[key] for key in ("q", "pose", "tau", "ft")})


def policy_actions(env_id, file):
    """The actions of a policy file for a few fixed observations."""
    with gym.make(env_id, control="admittance") as env:
        policy = pliant.make_policy(env, controller=pliant.controllers.Learned(file=file))
        ramp = np.arange(env.observation_space.shape[0])
        return plain([policy(np.sin(pace * ramp).astype(np.float32)) for pace in (0, 1, 2)])


def keys(value):
    """Every key in a JSON value, as paths. The items of a list share theirs."""
    if isinstance(value, list):
        return sorted({path for item in value for path in keys(item)})
    if isinstance(value, dict):
        return sorted([*value, *(f"{key}.{path}" for key, inner in value.items() for path in keys(inner))])
    return []
