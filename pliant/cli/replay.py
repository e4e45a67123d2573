"""`pliant replay`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import figure, print_json, print_note, print_table, progress
from pliant.core.files import check_writable


def replay(
    log: Annotated[Path, Argument(help="A recording of the arm.")],
    robot: options.Robot,
    estimator: options.Estimator = "kfo",
    out: Annotated[Path | None, Option(help="A CSV file for the estimate, with a row per sample.")] = None,
    payload: options.Payload = None,
    sensor: options.Sensor = None,
    tare: Annotated[
        float | None, Option(help="Zero the estimate on this many contact-free seconds at the start.")
    ] = None,
    plot: Annotated[Path | None, Option(help="A picture of the estimate: png, svg or pdf.")] = None,
    columns: options.Columns = None,
    torque: options.Torque = None,
    json: options.Json = False,
) -> None:
    """Estimate the contact in a recording, and score it against the reference force if there is one."""
    from pliant.logs import replay as replaying
    from pliant.logs.recording import read_recording
    from pliant.robots.arm import Arm

    if out:
        check_writable(out, inputs=[log, robot, payload, sensor])
    options.check_plot(plot, inputs=[log, robot, payload, sensor])
    arm = Arm.assemble(robot, sensor, payload)
    recording = read_recording(log, arm, columns, torque)
    with progress("Samples", len(recording.time)) as advance:
        result = replaying.replay(recording, arm, estimator, tare, advance)
    if out is not None:
        result.write(out)
    if plot is not None:
        from pliant.bench.reporting.episode_figures import save_replay_plot

        save_replay_plot(plot, result, recording.reference_force)

    force = result.wrench[:, :3]
    reference = recording.reference_force
    notes = [*recording.notes, *result.notes()]
    summary: dict[str, Any] = {"log": str(log), "robot": robot, "estimator": estimator, "notes": notes}
    summary |= result.summary()
    if reference is not None:
        summary |= replaying.score_force(force, reference) | {"zero": replaying.score_force(0 * force, reference)}
    for note in notes:
        print_note(f"Note: {note}")
    if json:
        print_json(summary)
        return
    print(
        f"{log}: {summary['samples']} samples over {summary['seconds']:.1f} s. The estimated force is "
        f"{summary['force_rms']:.1f} N RMS per axis, with contact in {100 * summary['contact_share']:.0f} % of them.\n"
    )
    if reference is not None:
        keys = ("rmse", "rmse_pushed", "correlation_pushed")
        scores = (estimator, summary), ("always zero", summary["zero"])
        headings = ["estimator", "RMSE (N)", "RMSE pushed (N)", "correlation pushed"]
        rows = [[name, *(figure(score[key]) for key in keys)] for name, score in scores]
        print_table(f"Against the reference force, per axis; pushed is over {replaying.PUSHED:g} N", headings, rows)
