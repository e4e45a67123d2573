"""`pliant run`."""

from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note
from pliant.core.validation import InputError, one_of

if TYPE_CHECKING:
    from pliant.controllers.playback import Playback


def run(
    env_id: options.EnvId,
    estimator: Annotated[
        str | None, Option(help=f"{options.SPEC}; kfo, but friction-kf under learned or in simulated Guide.")
    ] = None,
    controller: options.Controller = "admittance",
    seed: Annotated[int, Option(help="Draws the true robot, the person and the noise.")] = 0,
    realism: Annotated[str | None, Option(help="ideal, nominal (the default) or harsh.")] = None,
    control: Annotated[str | None, Option(help="position or torque; by default what the controller gives.")] = None,
    servo: Annotated[str | None, Option(help="roveda, for that paper's inner loop in place of the robot's.")] = None,
    seconds: options.Seconds = None,
    rate: Annotated[float | None, Option(help="The control rate in Hz; by default the robot's own.")] = None,
    robot: options.RobotFile = None,
    payload: options.Payload = None,
    sensor: options.Sensor = None,
    guard: Annotated[bool | None, Option(help="The stability guard; by default on in Guide and on hardware.")] = None,
    safety: options.Safety = None,
    hand_stiffness: Annotated[float | None, Option(help="In N/m; by default drawn for the seed.")] = None,
    population: Annotated[str | None, Option(help="test (the default), train or outside.")] = None,
    forces: Annotated[Path | None, Option(help="A log whose ref_fx, ref_fy, ref_fz replace the person.")] = None,
    play: Annotated[
        Path | None, Option(help="A joint trajectory to play, in place of the task and the controller.")
    ] = None,
    record: Annotated[Path | None, Option(help="A CSV file for what the arm reports, written as it goes.")] = None,
    view: Annotated[bool, Option("--view", help="Open a window, in which you can drag the tool.")] = False,
    video: Annotated[Path | None, Option(help="An .mp4 or .webm (extra `video`) or a .gif of the episode.")] = None,
    plot: Annotated[Path | None, Option(help="A .png, .pdf or .svg of the forces and the motion.")] = None,
    hardware: Annotated[str | None, Option(help=options.HARDWARE)] = None,
    wrist_sensor: options.WristSensor = None,
    read_only: Annotated[bool, Option("--read-only", help="Estimate on the real arm, and command nothing.")] = False,
    recover: Annotated[bool, Option("--recover", help="Clear a Panda's reflex before starting.")] = False,
    yes: options.Yes = False,
    json: options.Json = False,
) -> None:
    """Run one episode, simulated or on a real arm, and print its metrics."""
    given: dict[str, Any] = {"robot": robot, "realism": realism, "seconds": seconds, "rate": rate, "payload": payload}
    given |= {"sensor": sensor, "servo": servo, "guard": guard, "hand_stiffness": hand_stiffness}
    chosen = options.environment(env_id, **given, population=population, hardware=hardware, wrist_sensor=wrist_sensor)
    if hardware is None and (read_only or recover):
        raise InputError("--read-only and --recover are for a real arm, which needs --hardware URL.")
    if hardware is not None and (view or video or plot):
        raise InputError("--view, --video and --plot are for simulation. Use --record, and then pliant replay --plot.")
    if view and (video or plot or record):
        raise InputError("--view keeps nothing, so it cannot go with --video, --plot or --record.")
    options.check_plot(plot, inputs=[record])

    from pliant.controllers.registry import make_controller
    from pliant.envs.human.script import Script
    from pliant.logs.recorder import Recorder
    from pliant.policy import default_estimator

    recorder = Recorder(record, inputs=[robot, payload, sensor, forces, play]) if record else None
    player = None if play is None else _player(play)
    chosen["control"] = one_of("control", control or make_controller(controller).command, ["position", "torque"])
    chosen |= {"safety": options.safety(safety)} | ({"person": Script.load(forces)} if forces else {})
    if player:
        chosen |= {"task": "free", "seconds": player.seconds if seconds is None else seconds}
    estimator = estimator or default_estimator(chosen["task"] == "guide" and hardware is None, controller)
    case: dict[str, Any] = {"env": env_id, "estimator": estimator, "controller": "play" if player else controller}
    parts = estimator, player or controller
    case |= {} if hardware else {"realism": realism or "nominal", "seed": seed}
    with closing(recorder) if recorder else nullcontext():
        if hardware is not None:
            from pliant.cli.deploy import deploy

            deploy(chosen | {"allow_motion": not read_only}, parts, recorder, case, yes=yes, recover=recover, json=json)
        elif view:
            from pliant.cli.viewer_loop import watch

            watched, farthest = watch(chosen, parts, seed, "{estimator} + {controller}".format(**case), print_note)
            if json:
                print_json(case | {"seconds": watched, "metrics": {"peak_offset": 1e3 * farthest}})
        else:
            from pliant.cli.simulate import simulate

            simulate(chosen, parts, recorder, case, video=video, plot=plot, json=json)


def _player(path: Path) -> "Playback":
    from pliant.controllers.playback import Playback
    from pliant.logs.reading import read_table

    table = read_table(path)
    joints = [f"q_{j}" for j in range(max(1, sum(name.removeprefix("q_").isdigit() for name in table.cells)))]
    return Playback(table.take_times(), table.take(joints))
