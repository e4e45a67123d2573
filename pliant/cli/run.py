"""`pliant run`: one episode. This module reads the flags, and `pliant.cli.episode` does the work."""

from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pliant.cli import options
from pliant.core.defaults import DEFAULT_ESTIMATOR, TUNING_ESTIMATOR
from pliant.core.validation import InputError, one_of

if TYPE_CHECKING:
    from pliant.controllers.playback import Playback

_ESTIMATOR_HELP = f"{options.SPEC}; {DEFAULT_ESTIMATOR}, but {TUNING_ESTIMATOR} under learned or in simulated Guide."


def run(
    env_id: options.EnvId,
    estimator: Annotated[str | None, Option(help=_ESTIMATOR_HELP)] = None,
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
    env_options = options.env_options(
        env_id,
        robot=robot,
        payload=payload,
        sensor=sensor,
        realism=realism,
        seconds=seconds,
        rate=rate,
        servo=servo,
        guard=guard,
        hand_stiffness=hand_stiffness,
        population=population,
        hardware=hardware,
        wrist_sensor=wrist_sensor,
    )
    is_simulated = hardware is None
    if is_simulated and (read_only or recover):
        raise InputError("--read-only and --recover are for a real arm, which needs --hardware URL.")
    if not is_simulated and (view or video or plot):
        raise InputError("--view, --video and --plot are for simulation. Use --record, and then pliant replay --plot.")
    if view and (video or plot or record):
        raise InputError("--view keeps nothing, so it cannot go with --video, --plot or --record.")
    options.check_plot(plot, inputs=[record])

    from pliant.cli.episode.request import EpisodeRequest
    from pliant.controllers.registry import make_controller
    from pliant.envs.human.script import Script
    from pliant.envs.tasks.registry import task_class
    from pliant.logs.recorder import Recorder
    from pliant.policy.factory import default_estimator

    recorder = Recorder(record, inputs=[robot, payload, sensor, forces, play]) if record else None
    playback = _load_playback(play) if play else None

    control = control or make_controller(controller).command
    env_options["control"] = one_of("control", control, ["position", "torque"])
    env_options["safety"] = options.parse_safety(safety)
    if forces:
        env_options["person"] = Script.load(forces)
    if playback:
        env_options["task"] = "free"
        env_options.setdefault("seconds", playback.seconds)
    if not estimator:
        is_tuned = is_simulated and task_class(env_options["task"]).compares_laws
        estimator = default_estimator(is_tuned, controller)

    request = EpisodeRequest(env_id, env_options, estimator, playback or controller, seed)
    with closing(recorder) if recorder else nullcontext():
        if not is_simulated:
            from pliant.cli.episode.deploy import deploy

            deploy(request, recorder, read_only=read_only, yes=yes, recover=recover, json=json)
        elif view:
            from pliant.cli.episode.viewer_loop import watch

            watch(request, json=json)
        else:
            from pliant.cli.episode.simulate import simulate

            simulate(request, recorder, video=video, plot=plot, json=json)


def _load_playback(path: Path) -> "Playback":
    """A controller that plays the columns `q_0`, `q_1`, … of a table."""
    from pliant.controllers.playback import Playback
    from pliant.logs.reading import read_table

    table = read_table(path)
    joint_columns = [name for name in table.cells if name.removeprefix("q_").isdigit()]
    num_joints = max(1, len(joint_columns))  # so that a table without any is refused for its missing q_0
    return Playback(table.take_times(), table.take([f"q_{j}" for j in range(num_joints)]))
