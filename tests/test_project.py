"""The project as a user gets it: the wheel, the examples, and the direction of its imports."""

import ast
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import typer

import pliant.cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A part may import only those after it.
LAYERS = [
    "__main__",
    "cli",
    "bench",
    "learning",
    "envs",
    "policy",
    "hardware",
    "identification",
    "importing",
    "logs",
    "sim",
    "controllers",
    "estimators",
    "interface",
    "robots",
    "numerics",
    "core",
]
BRIEFLY = {"speed": "--rounds 1 --only single policy"}


def run_python(*arguments, cwd, **variables):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    run_python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    program = "import pliant.cli, sys; print(pliant.__file__); sys.exit(pliant.cli.main(sys.argv[1:]))"
    suite = 'format = 1\nrobots = ["ur5"]\nseeds = 1\n[[grids]]\ntask = "guide"\noptions = { seconds = 0.1 }\n'
    (tmp_path / "suite.toml").write_text(suite + 'estimators = ["oracle"]\ncontrollers = ["learned"]')
    variables = {"PYTHONPATH": str(tmp_path / "site"), "NUMBA_DISABLE_JIT": "1"}  # or all is compiled anew
    out = run_python("-c", program, "bench", "suite.toml", "--jobs", "1", cwd=tmp_path, **variables)
    assert out.startswith(str(tmp_path / "site"))
    assert (tmp_path / "results" / "report.html").is_file()


@pytest.mark.parametrize("script", sorted((ROOT / "scripts").glob("*.py")), ids=lambda path: path.name)
def test_each_script_runs(script, tmp_path):
    assert run_python(script, *BRIEFLY.get(script.stem, "").split(), cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_docs_examples_run_and_their_links_lead_somewhere(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    if blocks := re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        run_python("-c", "\n".join(blocks), cwd=tmp_path)
    for name, anchor in re.findall(r"]\(([^)#:]*)#?([^):]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((prefix + alias.name).split(".") for alias in node.names)


def test_imports_run_one_way():
    for path in {*(ROOT / "pliant").rglob("*.py")} - {ROOT / "pliant" / "__init__.py"}:
        level = LAYERS.index(path.relative_to(ROOT / "pliant").parts[0].removesuffix(".py"))
        for package, *inner in imports_of(path):
            assert package != "pliant" or LAYERS.index(inner[0]) >= level, path
            assert package not in ("mujoco", "gymnasium") or LAYERS[level] not in ("controllers", "estimators"), path


def test_modules_with_kernels_import_only_in_ways_that_the_cache_follows():
    """The kernel cache follows imports of modules, and would miss a change behind a package's `__init__.py`."""
    for path in (ROOT / "pliant").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if "@kernel" not in source:
            continue
        for names in imports_of(path):
            if names[0] == "pliant":
                imported = ROOT.joinpath(*names)
                assert imported.with_suffix(".py").is_file() or imported.parent.with_suffix(".py").is_file(), path
        assert not re.search(r"^\s*import pliant|^\s*from \.", source, re.MULTILINE), path


def test_the_api_page_lists_the_public_names_and_the_commands():
    listed = set(re.findall(r"`(?:pliant\.)?(\w+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    names = {name for part in (pliant, pliant.estimators, pliant.controllers, pliant.learning) for name in part.__all__}
    assert (names | set(typer.main.get_command(pliant.cli.app).commands)) - listed == set()
