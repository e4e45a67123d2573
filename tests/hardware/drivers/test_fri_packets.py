"""The bytes of FRI's datagrams, against the offsets that a C compiler gives for Stanford's structs."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pliant.hardware.drivers import fri_packets as fri

MEASUREMENT_OFFSETS = {
    "reals": 8,
    "integers": 72,
    "booleans": 136,
    "time": 140,
    "state": 144,
    "quality": 146,
    "measurement_step": 148,
    "command_step": 152,
    "answer_rate": 160,
    "power": 180,
    "control": 182,
    "error": 184,
    "temperature": 188,
    "q": 216,
    "pose": 244,
    "commanded_q": 292,
    "commanded_q_offset": 320,
    "commanded_pose": 348,
    "torque": 444,
    "external_torque": 472,
    "external_wrench": 500,
    "jacobian": 524,
    "inertia": 692,
    "gravity": 888,
}
COMMAND_OFFSETS = {
    "integers": 72,
    "flags": 140,
    "q": 144,
    "pose": 172,
    "added_torque": 220,
    "added_wrench": 248,
    "joint_stiffness": 272,
    "joint_damping": 300,
    "stiffness": 328,
    "damping": 352,
}


@pytest.mark.parametrize(
    ("layout", "struct_format", "identifier", "offsets"),
    [
        (fri.MEASUREMENT, "<4H16f16i2Hf2H3f4fI4H7f175f", 0x2006, MEASUREMENT_OFFSETS),
        (fri.COMMAND, "<4H16f16i2HI58f", 0x1005, COMMAND_OFFSETS),
    ],
)
def test_the_packets_have_the_documented_layout(layout, struct_format, identifier, offsets):
    assert {name: layout.fields[name][1] for name in offsets} == offsets
    header = struct.unpack(struct_format, fri.blank(layout).tobytes())[:4]
    assert header == (0, 0, struct.calcsize(struct_format), identifier)


@given(st.integers(0, 0xFFFF), st.integers(-1000, 1000))
def test_the_sequence_counter_wraps(start, cycles):
    assert fri.cycles_between(start, (start + cycles) % 0x10000) == cycles


@given(st.binary(max_size=1000) | st.binary(min_size=916, max_size=916))
def test_random_bytes_are_no_packet(datagram):
    assert fri.unpack(fri.MEASUREMENT, datagram) is None
