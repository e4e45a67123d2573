"""The URLs of devices. Those that are refused are in test_real_arm.py."""

from pliant.hardware.address import Address


def test_an_address_is_named_without_its_settings():
    assert str(Address.of_arm("FRANKA://Robot.lab/?realtime=ignore")) == "franka://robot.lab"


def test_only_the_default_port_is_left_out_of_the_name():
    assert str(Address.of_arm("fri://10.0.0.2:49938")) == "fri://10.0.0.2"
    assert str(Address.of_arm("fri://10.0.0.2:49939")) == "fri://10.0.0.2:49939"
