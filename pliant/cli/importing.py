"""`pliant import`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note
from pliant.core.files import check_writable
from pliant.core.validation import InputError


def importing(
    source: Annotated[str, Argument(help="A URDF or an MJCF file, or a name in robot_descriptions.")],
    out: Annotated[Path, Option(help="The robot file to write. Its meshes go into a folder beside it.")],
    tip: Annotated[str | None, Option(help="The link or site that is the tool, with z pointing outward.")] = None,
    base: Annotated[str | None, Option(help="The link whose frame is the controller's; by default the root.")] = None,
    like: Annotated[str | None, Option(help="The robot whose drives to assume: panda, or ur5 for currents.")] = None,
    dress: Annotated[str | None, Option(help="Take only the meshes, and put them on this robot.")] = None,
    json: options.Json = False,
) -> None:
    """Make a robot file for your own arm."""
    from pliant.importing import visual_meshes
    from pliant.importing.chain import Chain
    from pliant.importing.conversion import convert
    from pliant.importing.sources import read_description
    from pliant.robots.robot import Robot

    if dress and like:
        raise InputError("--dress keeps the robot's own drives, so it takes no --like.")
    check_writable(out, inputs=[source, like])
    known = Robot.load(dress or like or "panda")
    description = read_description(source)
    chain = Chain.of(description, base, tip)
    robot = known if dress else convert(chain, known, Path(source).name)
    frame = visual_meshes.matching_base(chain, robot) if dress else chain.base
    robot = visual_meshes.attach_meshes(
        robot, chain, frame, out.with_name(f"{out.stem}-meshes"), with_gripper=not dress
    )
    robot.save(out)
    notes = list(dict.fromkeys(description.notes))
    tables = {"": robot} | {f"{name}.": table for name, table in robot if hasattr(table, "source")}
    assumed = [
        f"{prefix}{name}".removesuffix(".all")
        for prefix, table in tables.items()
        for name, text in table.source.items()
        if text.startswith("assumed")
    ]
    for note in notes:
        print_note(f"Note: {note}")
    joints = [joint.name for joint in chain.joints]
    mass = sum(robot.links.mass)
    if json:
        figures = {"name": robot.name, "joints": joints, "mass": mass, "meshes": len(robot.meshes)}
        print_json({"out": str(out), **figures, "assumed": assumed, "notes": notes})
    else:
        print(f"{robot.name}: {len(joints)} joints, {mass:.1f} kg that move, {len(robot.meshes)} meshes.")
        if assumed:
            print(f"Assumed in whole or in part, as each table's `source` says: {', '.join(assumed)}.")
    print_note(f"Wrote {out}. Use it with --robot {out}.")
