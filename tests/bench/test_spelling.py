import pytest

from pliant.bench.spelling import component_key, setting_key


def setting(robot="ur5", **options):
    return setting_key(robot, "push", "nominal", options)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("kfo", " kfo ( ) "),
        ("kfo@huang-ur5(r=0.5, q_tau=10)", "kfo @ huang-ur5(q_tau=1e1,r=.5)"),
        ("admittance(axes='x')", 'admittance(axes="x")'),
        ("own.py:Own", "./own.py:Own()"),
    ],
)
def test_spellings_of_one_method_have_one_key(one, other):
    assert component_key(one) == component_key(other)


def test_different_methods_have_different_keys():
    specs = ["kfo", "kfo@huang-ur5", "kfo(r=1)", "kfo(r=1.5)", "kfo(r=true)", "kfo(r=", "kfo.py", "./kfo", "Kfo"]
    assert len({component_key(spec) for spec in specs}) == len(specs)


def test_spellings_of_one_setting_have_one_key():
    assert setting("panda") == setting("Panda")
    assert setting("mine.toml") == setting("./mine.toml")
    assert setting(seconds=2, payload="cylinder") == setting(payload="Cylinder", seconds=2.0)


def test_a_file_is_neither_a_shipped_robot_nor_a_file_in_another_case():
    assert setting("./ur5") != setting("ur5")
    assert setting("mine.toml") != setting("Mine.toml")
