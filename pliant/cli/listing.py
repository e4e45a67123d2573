"""`pliant list`."""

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
    shipped = {f"{kind.KIND}s": kind.shipped() for kind in (Robot, Sensor, Payload, Suite)} | {"realism": list(LEVELS)}
    parts = {"estimators": list(ESTIMATORS), "controllers": list(CONTROLLERS)}
    if json:
        print_json({"environments": list(ENV_IDS), "tasks": list(TASKS), **parts, "presets": presets, **shipped})
        return
    print_table(
        "Environments", ["", ""], [(env_id, task_class(task).summary) for env_id, (_, task) in ENV_IDS.items()], 2
    )
    for kind, names in parts.items():
        rows = [(name, entries[name].summary, ", ".join(presets.get(name, []))) for name in names]
        print_table(kind.capitalize(), ["name", "", "presets"], rows, 3)
    print_table("Other choices", ["", ""], [(kind, ", ".join(names)) for kind, names in shipped.items()], 2)
