"""The bytes of FCI's datagrams, against libfranka's."""

from pliant.hardware.emulator import fci_packets as fci


def test_the_packets_have_the_documented_sizes():
    assert fci.STATE.itemsize == 2373
    assert fci.COMMAND.itemsize == 370


def test_a_command_has_the_documented_offsets():
    offsets = {"id": 0, "q_c": 8, "motion_finished": 313, "tau_J_d": 314}
    assert {name: fci.COMMAND.fields[name][1] for name in offsets} == offsets
