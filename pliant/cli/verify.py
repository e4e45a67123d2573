"""`pliant verify`: check a user's own estimator or controller."""

from typing import Annotated

from typer import Exit, Option

from pliant.cli import options
from pliant.cli.output import print_json

_FORMS = "module:Class, FILE.py or an entry point's name"


def verify(
    estimator: Annotated[str | None, Option(help=f"Your estimator: {_FORMS}.")] = None,
    controller: Annotated[str | None, Option(help=f"Your controller: {_FORMS}.")] = None,
    robot: options.Robot = "panda",
    json: options.Json = False,
) -> None:
    """Check that your own estimator or controller keeps the contract. The exit status is 1 if it does not."""
    from pliant.bench.check_method import check_method

    faults = check_method(estimator, controller, robot)
    if json:
        print_json({"faults": faults})
    elif faults:
        print("\n".join(faults))
    else:
        print("It keeps the contract.")

    if faults:
        raise Exit(1)
