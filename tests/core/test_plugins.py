import sys

import pytest

from pliant.estimators.registry import make_estimator

SOURCE = """
import pliant
class Mine(pliant.estimators.PlainEstimator):
    def update(self, arm):
        return 0 * arm.q
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    sys.modules.pop("users_method", None)


@pytest.mark.parametrize("is_on_the_path", [False, True])
@pytest.mark.parametrize("name", ["users_method:Mine", "users_method.py"])
def test_loading_a_users_method_leaves_the_import_path_as_it_was(folder, name, is_on_the_path):
    (folder / "users_method.py").write_text(SOURCE)
    if is_on_the_path:
        sys.path.insert(0, str(folder))
    before = list(sys.path)
    make_estimator(name)
    assert sys.path == before


def test_what_a_users_module_adds_to_the_import_path_stays(folder):
    (folder / "users_method.py").write_text("import os, sys\nsys.path.insert(0, os.getcwd())\n" + SOURCE)
    before = list(sys.path)
    make_estimator("users_method:Mine")
    assert sys.path == [str(folder), *before]
