"""`pliant list`: the names that the other verbs accept."""

from typing import Any

from pliant.cli import options
from pliant.cli.output import print_json, print_table
from pliant.envs import ENV_IDS
from pliant.envs.tasks.registry import TASKS, task_class


def listing(json: options.Json = False) -> None:
    """Show the environments, estimators, controllers and files that are available."""
    from pliant.bench.suite import Suite
    from pliant.controllers.registry import CONTROLLERS
    from pliant.estimators.registry import ESTIMATORS
    from pliant.robots.payload import Payload
    from pliant.robots.robot import Robot
    from pliant.robots.sensor import Sensor
    from pliant.sim.realism import LEVELS

    entries = ESTIMATORS | CONTROLLERS
    presets = {name: list(entry.kind.presets) for name, entry in entries.items() if entry.kind.presets}
    components = {"estimators": list(ESTIMATORS), "controllers": list(CONTROLLERS)}
    other_choices: dict[str, Any] = {
        "robots": Robot.shipped(),
        "sensors": Sensor.shipped(),
        "payloads": Payload.shipped(),
        "suites": Suite.shipped(),
        "realism": list(LEVELS),
    }
    if json:
        environments = {"environments": list(ENV_IDS), "tasks": list(TASKS)}
        print_json({**environments, **components, "presets": presets, **other_choices})
        return

    rows = [[env_id, task_class(task).summary] for env_id, (_, task) in ENV_IDS.items()]
    print_table("Environments", ["", ""], rows, text_columns=2)

    for kind, names in components.items():
        rows = [[name, entries[name].summary, ", ".join(presets.get(name, []))] for name in names]
        print_table(kind.capitalize(), ["name", "", "presets"], rows, text_columns=3)

    rows = [[kind, ", ".join(names)] for kind, names in other_choices.items()]
    print_table("Other choices", ["", ""], rows, text_columns=2)
