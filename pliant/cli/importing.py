"""`pliant import`: make a robot file from a URDF or an MJCF."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_caveats, print_json, print_note
from pliant.core.files import check_writable
from pliant.core.validation import InputError

if TYPE_CHECKING:
    from pliant.robots.robot import Robot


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
    from pliant.importing.chain import Chain
    from pliant.importing.conversion import convert
    from pliant.importing.sources import read_description
    from pliant.importing.visual_meshes import attach_meshes, matching_base
    from pliant.robots.robot import Robot

    if dress and like:
        raise InputError("--dress keeps the robot's own drives, so it takes no --like.")
    check_writable(out, inputs=[source, like])
    template = Robot.load(dress or like or "panda")
    description = read_description(source)
    chain = Chain.of(description, base, tip)

    mesh_folder = out.with_name(f"{out.stem}-meshes")
    if dress:
        robot = attach_meshes(template, chain, matching_base(chain, template), mesh_folder, with_gripper=False)
    else:
        robot = convert(chain, template, Path(source).name)
        robot = attach_meshes(robot, chain, chain.base, mesh_folder, with_gripper=True)
    robot.save(out)

    notes = list(dict.fromkeys(description.notes))  # each only once
    print_caveats(notes)
    joints = [joint.name for joint in chain.joints]
    mass = sum(robot.links.mass)
    assumed = _assumed_keys(robot)
    if json:
        print_json(
            {
                "out": str(out),
                "name": robot.name,
                "joints": joints,
                "mass": mass,
                "meshes": len(robot.meshes),
                "assumed": assumed,
                "notes": notes,
            }
        )
    else:
        print(f"{robot.name}: {len(joints)} joints, {mass:.1f} kg that move, {len(robot.meshes)} meshes.")
        if assumed:
            print(f"Assumed in whole or in part, as each table's `source` says: {', '.join(assumed)}.")
    print_note(f"Wrote {out}. Use it with --robot {out}.")


def _assumed_keys(robot: "Robot") -> list[str]:
    """The keys of the robot file whose `source` says that they are assumed. `TABLE.all` is given as `TABLE`."""
    from pliant.core.documents import Section

    sources = dict(robot.source)
    for table_name, table in robot:
        if isinstance(table, Section):
            sources |= {f"{table_name}.{key}": source for key, source in table.source.items()}
    return [key.removesuffix(".all") for key, source in sources.items() if source.startswith("assumed")]
