"""`pliant replay`: run an estimator over a recording."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import format_number, print_caveats, print_json, print_table, progress
from pliant.core.defaults import DEFAULT_ESTIMATOR
from pliant.core.files import check_writable


def replay(
    log: Annotated[Path, Argument(help="A recording of the arm.")],
    robot: options.Robot,
    estimator: options.Estimator = DEFAULT_ESTIMATOR,
    out: Annotated[Path | None, Option(help="A CSV file for the estimate, with a row per sample.")] = None,
    payload: options.Payload = None,
    sensor: options.Sensor = None,
    tare: Annotated[
        float | None, Option(help="Zero the estimate on this many contact-free seconds at the start.")
    ] = None,
    plot: Annotated[Path | None, Option(help="A picture of the estimate: png, svg or pdf.")] = None,
    columns: options.Columns = None,
    torque: options.Torque = None,
    rate: options.LogRate = None,
    wrench: options.Wrench = None,
    json: options.Json = False,
) -> None:
    """Estimate the contact in a recording, and score it against the reference force if there is one."""
    from pliant.logs.recording import read_recording
    from pliant.logs.replay import replay as replay_recording
    from pliant.logs.replay import score_force
    from pliant.robots.arm import Arm

    inputs = (log, robot, payload, sensor)
    if out is not None:
        check_writable(out, inputs)
    options.check_plot(plot, inputs)
    arm = Arm.assemble(robot, sensor, payload)
    recording = read_recording(log, arm, columns, torque, rate=rate, wrench=wrench)
    reference = recording.reference_force

    with progress("Samples", len(recording.time)) as advance:
        result = replay_recording(recording, arm, estimator, tare, advance)
    if out is not None:
        result.write(out)
    if plot is not None:
        from pliant.bench.reporting.episode_figures import save_replay_plot

        save_replay_plot(plot, result, reference)

    notes = [*recording.notes, *result.notes()]
    summary: dict[str, Any] = {"log": str(log), "robot": robot, "estimator": estimator, "notes": notes}
    summary |= result.summary()
    assert recording.assumptions is not None
    summary["assumed"] = asdict(recording.assumptions)
    if reference is not None:
        force = result.wrench[:, :3]
        summary |= score_force(force, reference)
        summary["zero"] = score_force(0 * force, reference)  # the baseline to beat

    print_caveats(notes)
    if json:
        print_json(summary)
        return
    print(
        f"{log}: {summary['samples']} samples over {summary['seconds']:.1f} s. The estimated force is "
        f"{summary['force_rms']:.1f} N RMS per axis, with contact in {100 * summary['contact_share']:.0f} % of them.\n"
        f"{recording.assumptions}\n"
    )
    if reference is not None:
        _print_scores({estimator: summary, "always zero": summary["zero"]})


def _print_scores(scores_by_name: dict[str, dict[str, Any]]) -> None:
    from pliant.logs.replay import PUSHED_FORCE

    headings = {"rmse": "RMSE (N)", "rmse_pushed": "RMSE pushed (N)", "correlation_pushed": "correlation pushed"}
    rows = []
    for name, scores in scores_by_name.items():
        cells = [format_number(scores[key]) for key in headings]
        rows.append([name, *cells])
    title = f"Against the reference force, per axis; pushed is over {PUSHED_FORCE:g} N"
    print_table(title, ["estimator", *headings.values()], rows)
