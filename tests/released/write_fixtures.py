"""Writes `v0.1.0/`, all but the inputs in its `given/`. Every figure in it is simulated.

It was run once, under the released commit, and what it wrote is never edited or written again:

    PYTHONPATH=<a checkout of b2ced02> python tests/released/write_fixtures.py
"""

import contextlib
import importlib
import inspect
import io
import json
import lzma
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import cases
import gymnasium as gym
import pandas as pd
import probes
from write_episodes import write_episodes

import pliant
from pliant.cli import main

STORED = Path(__file__).resolve().parent / "v0.1.0"
# The members that the docs or `help` offer to a user. Whatever else a class has is a hook for Pliant itself.
FILE_MEMBERS = ["load", "replace", "save", "shipped", "joint_count", "per_joint"]
MEMBERS = [*FILE_MEMBERS, "preset", "presets", "set_gains", "tare_again", "bias"]
OWN_MEMBERS = {
    "Policy": ["__call__", "reset", "estimate", "collision"],
    "PlainEstimator": ["reset", "update", "reads", "gives"],
    "PlainController": ["reset", "update", "gives"],
}
KEPT = [
    *(name for name in cases.FILES if not name.startswith("given/")),
    *["simulated.csv", "real.csv", "emulated.csv", "motion.csv.xz", "poses.csv", "forces.csv"],
    *["tuning.toml", "claims.json", "every-task/results.json", "suite/results.json", "specs.json"],
    *["ppo/policy.json", "ppo/checkpoint.pt.xz", "ppo/curve.csv"],
    *["sac/policy.json", "sac/checkpoint.pt.xz", "sac/curve.csv"],
    *["interface.json", "expected.json", "paths.npz", "episodes.npz"],
]
KEPT_FOLDERS = ["imported-meshes", "suite/cases"]
printed = {}


def run(*arguments, status=0):
    """Run a command, and note the keys that it prints."""
    words = [str(argument) for argument in arguments]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*words, "--json"]) == status, out.getvalue()
    answer = json.loads(out.getvalue())
    # Which libraries are in use, and which parameters a search happens to improve, is no part of the interface.
    printed[words[0]] = [key for key in probes.keys(answer) if not key.startswith(("versions.", "parameters."))]
    return answer


def shell(line, status=0):
    return run(*line.split(), status=status)


def compress(name):
    Path(f"{name}.xz").write_bytes(lzma.compress(Path(name).read_bytes()))


def write_json(name, content):
    """A line for each entry, which keeps the file short and its differences readable."""
    sections = []
    for title, entries in content.items():
        lines = ",\n".join(f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        sections.append(f"  {json.dumps(title)}: {{\n{lines}\n  }}")
    Path(name).write_text("{\n" + ",\n".join(sections) + "\n}\n")


def write_saved_files():
    pliant.Robot.load("ur5").replace(name="Worn UR5", friction={"stiction": 1.5}).save("saved-robot.toml")
    pliant.Payload.load("franka-hand").replace(name="hand", com=(0.01, 0.02, 0.04)).save("saved-payload.toml")
    pliant.Sensor.load("mini45").replace(name="turned", yaw=0.4).save("saved-sensor.toml")
    shell("import given/six.urdf --out imported.toml")


def write_fitted_files():
    shell("identify --excite --robot panda --seconds 21 --out motion.csv")
    shell("run Panda-Push-v0 --play motion.csv --record free.csv")
    shell("identify free.csv --robot panda --sensor mini45 --out identified.toml")
    compress("motion.csv")
    shell("identify --excite --robot ur5 --seconds 21 --out ur5-motion.csv")
    shell("run UR5-Push-v0 --play ur5-motion.csv --payload cylinder --record loaded.csv")
    shell("payload loaded.csv --robot ur5 --sensor mini45 --out fitted-payload.toml")
    # A few of its rows, as the static poses that a user would write down.
    poses = pd.read_csv("loaded.csv").filter(regex=r"^(q_\d|ft_)")
    poses[::100].round(4).to_csv("poses.csv", index=False)


def write_simulated_logs():
    shell("run UR5-Push-v0 --robot saved-robot.toml --forces given/push.csv --seconds 0.4 --record simulated.csv")
    shell(f"{cases.REPLAY} --estimator given/own.py:Residual --out forces.csv")
    command = [sys.executable, "-m", "pliant", "emulate", "ur5", "--host", cases.HOST, "--seconds", "0.2"]
    subprocess.run([*command, "--fault", "weight 1", "--record", "emulated.csv"], stdin=subprocess.DEVNULL, check=True)


def write_hardware_files():
    """The emulator flips both signs, so that the check has something to find."""
    command = [sys.executable, "-m", "pliant", "emulate", "ur5", "--host", cases.HOST, "--json"]
    faults = ["--fault", "flipped-torque", "--fault", "flipped-sensor"]
    with subprocess.Popen([*command, *faults], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            ready = json.loads("".join(iter(emulator.stdout.readline, "}\n")) + "}")
            where = f"--hardware {ready['hardware']} --wrist-sensor {ready['wrist_sensor']} --safety timeout=0.5"
            shell(f"check --robot ur5 {where} --yes --out checked.toml")
            shell(f"run UR5-Push-v0 --robot checked.toml {where} --read-only --seconds 0.2 --record real.csv")
        finally:
            emulator.terminate()


def write_results():
    """A suite's paths begin at the present folder."""
    with contextlib.chdir("given"):
        shell("bench every-task.toml --jobs 1 --out ../every-task", status=1)
        shell("bench suite.toml --jobs 1 --out ../suite")
    shell("report every-task")
    shell("reproduce roveda --out .")


def write_learned_files():
    shell("tune UR5-Push-v0 admittance --estimator oracle --budget 400 --seconds 2 --jobs 1 --out tuning.toml")
    for algorithm, steps in cases.TRAINED_STEPS.items():
        run(*cases.train_command(algorithm), "--steps", steps)
        compress(f"{algorithm}/checkpoint.pt")


def write_specs(env_ids):
    singles = {env_id: json.loads(gym.make(env_id).spec.to_json()) for env_id in env_ids}
    batches = {env_id: json.loads(gym.make_vec(env_id, num_envs=2).spec.to_json()) for env_id in env_ids}
    write_json("specs.json", {"single": singles, "batch": batches})


def public_names():
    """Each name, with its parameters if a program calls it, and otherwise with None."""
    found = {"pliant.cli.main": probes.parameters(main)}
    for module in map(importlib.import_module, probes.MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            is_called = callable(thing) and name not in ("Policy", "InputError", "ArmStoppedError")
            found[f"{module.__name__}.{name}"] = probes.parameters(thing) if is_called else None
            for member in MEMBERS + OWN_MEMBERS.get(name, []) if inspect.isclass(thing) else []:
                if hasattr(thing, member):
                    inner = getattr(thing, member)
                    found[f"{module.__name__}.{name}.{member}"] = probes.parameters(inner) if callable(inner) else None
    return found


def write_interface(listing):
    env = gym.make("pliant/Panda-Push-v0")
    estimators = {name: pliant.make_policy(env, estimator=name).estimator for name in listing["estimators"]}
    env = gym.make("pliant/Panda-Push-v0", control="torque")
    controllers = {name: pliant.make_policy(env, controller=name).controller for name in listing["controllers"]}
    environments = {}
    for env_id in listing["environments"]:
        for control in ["position", "torque"] + ["admittance"] * ("Collide" not in env_id):
            environments[f"{env_id} {control}"] = probes.environment(gym.make(env_id, control=control))
    content = {
        "names": public_names(),
        "commands": probes.commands(),
        "listed": listing,
        "estimators": {name: type(part).__name__ for name, part in estimators.items()},
        "controllers": {name: type(part).__name__ for name, part in controllers.items()},
        "environments": environments,
        "printed": printed,
    }
    write_json("interface.json", content)


def write_expected():
    kinds = {"robot": pliant.Robot, "payload": pliant.Payload, "sensor": pliant.Sensor}
    least = {name: kinds[kind].load(name) for name, kind in cases.FILES.items() if name.startswith("given/")}
    content = {
        "defaults": probes.plain(least),
        "at rest": {name: probes.at_rest(**{kind: name}) for name, kind in cases.FILES.items()},
        "actions": {name: probes.policy_actions(env, f"{name}/policy.json") for name, env in cases.TRAININGS.items()},
    }
    write_json("expected.json", content)


def write_all():
    write_saved_files()
    write_fitted_files()
    write_simulated_logs()
    write_hardware_files()
    write_results()
    write_learned_files()
    for line in [*cases.QUICK_COMMANDS.values(), cases.QUICK_TUNE]:
        shell(line)
    listing = shell("list")
    write_specs(listing["environments"])
    write_interface(listing)
    write_expected()
    write_episodes(listing["environments"], Path())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(STORED / "given", "given")
        write_all()
        for name in KEPT:
            (STORED / name).parent.mkdir(exist_ok=True)
            shutil.copy(name, STORED / name)
        for name in KEPT_FOLDERS:
            shutil.copytree(name, STORED / name, dirs_exist_ok=True)
