from pliant.cli.options import ARGUMENTS, command_line


def test_a_remedy_replaces_adds_and_removes_flags_and_quotes_their_values():
    ARGUMENTS.set(("replay", "my log.csv", "--torque=Nm", "--robot", "ur5", "--rate", "10", "--json"))
    changes = {"--torque": "A", "--rate": None, "--columns": "time (ms)=t"}
    assert command_line(changes) == "pliant replay 'my log.csv' --robot ur5 --json --torque A --columns 'time (ms)=t'"
