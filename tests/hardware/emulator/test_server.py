"""Which controller an emulator serves, and what it and the drivers do with bytes that make no sense."""

import itertools
import socket
from contextlib import closing, suppress

import numpy as np
import pytest

import pliant

# Those on which the test's own emulator listens, or for the LWR its own driver.
TCP_PORTS = {"ur5": [30004, 30003, 29999], "panda": [1337], "lwr": []}
UDP_PORTS = {"ur5": [49152], "panda": [49152], "lwr": [49152, 49938]}
MALFORMED = [
    b"\x00\x00\x55",  # RTDE: a size of zero
    b"\x00\x04U\x63",  # RTDE: data for a recipe that was never set up
    b"\x01\0\0\0\0\0\0\0\x0c\0\0\0",  # FCI: a move without a connection, and without a body
]


def test_a_renamed_ur5_is_emulated_and_driven_as_a_ur5(emulate, tmp_path):
    renamed = pliant.Robot.load("ur5").replace(name="Cell 3")
    renamed.save(tmp_path / "cell.toml")
    emulation = emulate(tmp_path / "cell.toml")
    assert emulation.url == f"ur://{emulation.host}"
    with emulation.make_env(allow_motion=False) as env:
        observation, _ = env.reset()
    assert observation["q"] == pytest.approx(renamed.home, abs=0.01)


def send_garbage(robot, host, rng):
    for socket_type, ports in ((socket.SOCK_STREAM, TCP_PORTS[robot]), (socket.SOCK_DGRAM, UDP_PORTS[robot])):
        for port in ports:
            random_bytes = rng.bytes(rng.integers(1, 1200))
            with closing(socket.socket(socket.AF_INET, socket_type)) as sender, suppress(ConnectionError):
                sender.connect((host, port))
                sender.send(rng.choice([*MALFORMED, random_bytes]))


def test_truncated_and_foreign_packets_crash_and_move_nothing(emulate, robot):
    emulation = emulate(robot, "--no-person")
    rng = np.random.default_rng(0)
    with emulation.make_env(seconds=0.6) as env:
        observation, _ = env.reset()
        start = observation["q_ref"]
        for step in itertools.count(1):
            if step % 5 == 0:
                send_garbage(robot, emulation.host, rng)
            if observation["time"] > 0.4:
                emulation.tell("garbage")
            observation, _, terminated, truncated, info = env.step(start)
            assert np.abs(observation["q"] - start).max() < 1e-3
            if terminated or truncated:
                break

    # The Panda's library takes a datagram of the wrong size for a broken link, which is a clean stop.
    assert info["stop_reason"] == "the episode is over" or (robot == "panda" and observation["time"] > 0.4)
    braked_at = emulation.await_event("braking")
    true_q = emulation.truth(0, braked_at + 0.2).filter(regex="^q_")
    assert np.ptp(true_q, axis=0).max() < 1e-3
