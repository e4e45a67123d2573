"""The driver process, apart from any controller. Its deadlines are tested in test_faults.py."""

import subprocess
import sys

import numpy as np

from pliant.hardware.address import Address
from pliant.hardware.driver_process import pack_report, report_layout, unpack_report
from pliant.hardware.drivers.base import Report, Settings


def test_a_report_arrives_with_every_field_in_its_place():
    layout = report_layout(Settings(Address.of_arm("ur://127.0.0.1"), dt=0.008, robot={}, safety={}, may_move=False))
    rng = np.random.default_rng(0)
    per_joint = {name: rng.random(6) for name in ("q", "dq", "effort", "q_ref", "dq_ref")}
    report = Report(time=1.5, flange=rng.random((3, 4)), **per_joint)

    received, heard_at = unpack_report(layout, pack_report(layout, report, heard_at=99.0))
    np.testing.assert_equal(received._asdict(), report._asdict())
    assert heard_at == 99.0


def test_it_loads_no_simulator_and_no_compiler():
    program = "import sys, pliant.hardware.driver_process, pliant.hardware.drivers.fri; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"mujoco", "numba", "pandas", "pinocchio", "pydantic", "scipy"} & set(loaded)
