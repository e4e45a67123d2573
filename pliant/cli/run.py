"""`pliant run`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import figure, print_json, print_table, progress
from pliant.core.checks import one_of
from pliant.core.files import check_writable
from pliant.envs import ENV_IDS

if TYPE_CHECKING:
    from pliant.controllers.play import Play


def run(
    env_id: Annotated[str, Argument(help="An environment, such as pliant/UR5-Push-v0.")],
    estimator: options.Estimator = "kfo",
    controller: options.Controller = "admittance",
    seed: Annotated[int, Option(help="Draws the true robot, the person and the noise.")] = 0,
    realism: Annotated[str, Option(help="ideal, nominal or harsh.")] = "nominal",
    control: Annotated[str | None, Option(help="position or torque; by default what the controller gives.")] = None,
    servo: Annotated[str | None, Option(help="roveda, for that paper's inner loop in place of the robot's.")] = None,
    seconds: Annotated[float | None, Option(help="The episode's length; by default the task's own.")] = None,
    rate: Annotated[float | None, Option(help="The control rate in Hz; by default the robot's own.")] = None,
    robot: Annotated[str | None, Option(help="A robot file, in place of the environment's robot.")] = None,
    payload: options.Payload = None,
    sensor: options.Sensor = None,
    hand_stiffness: Annotated[float | None, Option(help="In N/m; by default drawn for the seed.")] = None,
    forces: Annotated[Path | None, Option(help="A log whose ref_fx, ref_fy, ref_fz replace the person.")] = None,
    play: Annotated[
        Path | None, Option(help="A joint trajectory to play, in place of the task and the controller.")
    ] = None,
    record: Annotated[Path | None, Option(help="A CSV file for what the arm reports.")] = None,
    json: options.Json = False,
) -> None:
    """Run one episode, and print its metrics."""
    own_robot, task = ENV_IDS[one_of("environment", env_id if "/" in env_id else f"pliant/{env_id}", ENV_IDS)]

    from pliant.bench.episode import run_episodes
    from pliant.bench.metrics import METRICS, measure
    from pliant.controllers.catalogue import make_controller
    from pliant.envs.batched import ArmBatchEnv
    from pliant.envs.script import Script
    from pliant.logs.recording import write_table
    from pliant.policy import make_policy

    if record is not None:
        check_writable(record, inputs=[robot, payload, sensor, forces, play])
    player = None if play is None else _player(play)
    given: dict[str, Any] = {"seconds": seconds, "rate": rate, "payload": payload, "sensor": sensor}
    given |= {"control": control or make_controller(controller).command, "servo": servo}
    given |= {"hand_stiffness": hand_stiffness, "person": forces and Script.load(forces)}
    if player:
        task, given["seconds"] = "free", seconds or player.seconds
    chosen = {name: value for name, value in given.items() if value is not None}
    with closing(ArmBatchEnv(robot=own_robot if robot is None else robot, task=task, realism=realism, **chosen)) as env:
        policy = make_policy(env, estimator, player or controller)
        with progress("Ticks", env.ticks) as advance:
            (episode,) = run_episodes(env, policy, [seed], advance, lambda _, observation: observation)
    if record is not None:
        reported = {
            key: episode[key] for key in ("time", "q", "dq", "tau", "q_ref", "pose", "ft") if key in episode.signals
        }
        write_table(record, reported | {"ref": episode["wrench"][:, :3]})
    controller = "play" if player else controller
    metrics, duration = measure(episode), float(episode.time[-1])
    if json:
        case = {"env": env_id, "estimator": estimator, "controller": controller, "realism": realism, "seed": seed}
        print_json(case | {"seconds": duration, "failed": episode.failed, "metrics": metrics})
        return
    outcome = f"failed after {duration:.2f} s" if episode.failed else f"{duration:g} s"
    rows = [(METRICS[name].heading, figure(value)) for name, value in metrics.items()]
    print_table(f"{env_id}, {estimator} + {controller}, seed {seed}: {outcome}", ["", ""], rows)


def _player(path: Path) -> "Play":
    from pliant.controllers.play import Play
    from pliant.logs.reading import read_table

    table = read_table(path)
    joints = [f"q_{j}" for j in range(max(1, sum(name.removeprefix("q_").isdigit() for name in table.cells)))]
    return Play(table.take_times(), table.take(joints))
