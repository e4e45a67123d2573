# A desk with the arm on it, and with a post that carries a second arm of one joint.
DESK = """<link name="desk"/><link name="post"/><link name="other"/>
<joint name="to_l0" type="fixed"><parent link="desk"/><child link="l0"/></joint>
<joint name="to_post" type="fixed"><parent link="desk"/><child link="post"/></joint>
<joint name="to_other" type="continuous"><parent link="post"/><child link="other"/></joint>"""


def test_a_base_chooses_among_two_arms(urdf, imported, pliant_command):
    source = urdf("</robot>", f"{DESK}</robot>")
    _, report = imported(source, "--base", "l0")
    assert report["joints"] == [f"j{j}" for j in range(1, 8)]

    _, _, error = pliant_command("import", source, "--base", "post", "--tip", "tcp", "--out", "no.toml")
    assert "not on an arm" in error
