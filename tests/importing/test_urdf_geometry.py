from xml.etree import ElementTree

import numpy as np
import pytest

from pliant.importing.urdf_geometry import GeometryReader


def solids_and_notes(tag, folder):
    shape = f'<{tag} radius="0.05" length="0.2"/>'
    link = ElementTree.fromstring(f'<link xmlns:drake="drake"><visual><geometry>{shape}</geometry></visual></link>')
    notes = []
    return GeometryReader(link, folder / "arm.urdf", notes).read_solids(link, np.eye(4)), notes


@pytest.mark.parametrize(("tag", "height"), [("cylinder", 0.2), ("capsule", 0.3), ("drake:capsule", 0.3)])
def test_a_known_shape_has_its_height(tag, height, tmp_path):
    (solid,), notes = solids_and_notes(tag, tmp_path)
    assert np.ptp(solid.vertices[:, 2]) == pytest.approx(height, rel=0.01)
    assert notes == []


def test_an_unknown_shape_is_left_out_with_a_note(tmp_path):
    solids, (note,) = solids_and_notes("cone", tmp_path)
    assert solids == []
    assert "<cone>" in note
