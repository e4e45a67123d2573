"""Bytes on the wire, and what an emulator or a driver does with the wrong ones."""

import socket
import struct
from contextlib import closing, suppress

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pliant
from pliant.hardware.drivers import fri_packets as fri
from pliant.hardware.emulator import fci_packets as fci

MEASUREMENT_OFFSETS = {"reals": 8, "integers": 72, "booleans": 136, "time": 140, "state": 144, "quality": 146}
MEASUREMENT_OFFSETS |= {"measurement_step": 148, "command_step": 152, "answer_rate": 160, "power": 180, "control": 182}
MEASUREMENT_OFFSETS |= {"error": 184, "temperature": 188, "q": 216, "pose": 244, "commanded_q": 292, "torque": 444}
MEASUREMENT_OFFSETS |= {"commanded_q_offset": 320, "commanded_pose": 348, "external_torque": 472, "jacobian": 524}
MEASUREMENT_OFFSETS |= {"external_wrench": 500, "inertia": 692, "gravity": 888}
COMMAND_OFFSETS = {"integers": 72, "flags": 140, "q": 144, "pose": 172, "added_torque": 220, "added_wrench": 248}
COMMAND_OFFSETS |= {"joint_stiffness": 272, "joint_damping": 300, "stiffness": 328, "damping": 352}


@pytest.mark.parametrize(
    ("kind", "layout", "identifier", "offsets"),
    [
        (fri.MEASUREMENT, "<4H16f16i2Hf2H3f4fI4H7f175f", 0x2006, MEASUREMENT_OFFSETS),
        (fri.COMMAND_PACKET, "<4H16f16i2HI58f", 0x1005, COMMAND_OFFSETS),
    ],
)
def test_fri_packets_have_the_documented_layout(kind, layout, identifier, offsets):
    assert {name: kind.fields[name][1] for name in offsets} == offsets
    assert struct.unpack(layout, fri.blank(kind).tobytes())[:4] == (0, 0, struct.calcsize(layout), identifier)


def test_fci_packets_have_the_documented_sizes():
    assert (fci.STATE.itemsize, fci.COMMAND.itemsize) == (2373, 370)


@given(st.integers(0, 0xFFFF), st.integers(-1000, 1000))
def test_the_sequence_counter_wraps(start, steps):
    assert fri.steps_between(start, (start + steps) % 0x10000) == steps


@given(st.binary(max_size=1000) | st.binary(min_size=916, max_size=916))
def test_random_bytes_are_no_packet(datagram):
    assert fri.unpack(fri.MEASUREMENT, datagram) is None


def send_rubbish(scheme, host, rng):
    """Only to the ports on which this test's own emulator or driver listens."""
    streams = {"ur": [30004, 30003, 29999], "franka": [1337], "fri": []}[scheme]
    datagrams = [49152, 49938] if scheme == "fri" else [49152]
    for kind, port in [
        *((socket.SOCK_STREAM, port) for port in streams),
        *((socket.SOCK_DGRAM, port) for port in datagrams),
    ]:
        with closing(socket.socket(socket.AF_INET, kind)) as link, suppress(ConnectionError):
            link.connect((host, port))
            link.send(
                rng.choice(
                    [
                        b"\x00\x00\x55",
                        b"\x00\x04U\x63",
                        b"\x01\0\0\0\0\0\0\0\x0c\0\0\0",
                        rng.bytes(rng.integers(1, 1200)),
                    ]
                )
            )


def test_truncated_and_foreign_packets_crash_and_move_nothing(emulate, robot):
    emulation = emulate(robot, "--no-person")
    rng = np.random.default_rng(0)
    options = {"robot": emulation.checked(), "payload": "none", "safety": pliant.Safety(timeout=0.5), "seconds": 0.6}
    with gym.make("pliant/UR5-Push-v0", hardware=emulation.url, allow_motion=True, **options) as env:
        observation, _ = env.reset()
        start = observation["q_ref"]
        step = 0
        done = False
        while not done:
            if (step := step + 1) % 5 == 0:
                send_rubbish(emulation.url.partition(":")[0], emulation.host, rng)
            if observation["time"] > 0.4:
                emulation.tell("garbage")
            observation, _, terminated, truncated, info = env.step(start)
            done = terminated or truncated
            assert np.abs(observation["q"] - start).max() < 1e-3
    # The Panda's library takes a datagram of the wrong size for a broken link, which is a clean stop.
    assert info["stop_reason"] == "the episode is over" or (robot == "panda" and observation["time"] > 0.4)
    assert np.ptp(emulation.truth(0, emulation.await_event("braking") + 0.2).filter(regex="^q_"), axis=0).max() < 1e-3
