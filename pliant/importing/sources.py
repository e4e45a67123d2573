"""Finding a description, in a file or in `robot_descriptions`, and telling its format.

Accepted:
    Unicode XML of at most `MAX_BYTES`. The root element tells the format: <robot> is a URDF, and <mujoco> an MJCF.

Refused:
    XML entities, and xacro macros. Pliant expands neither in a file that it is given.
"""

import contextlib
import difflib
import importlib
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

from pliant.core.files import read_text
from pliant.core.validation import InputError
from pliant.importing.mjcf import read_mjcf
from pliant.importing.tree import Description
from pliant.importing.urdf import read_urdf

MAX_BYTES = 20_000_000
_MAX_SUGGESTIONS = 4

_XML_DECLARATION = re.compile(r"^\s*<\?xml.*?\?>")
_XML_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)


def read_description(source: str) -> Description:
    """Read a description from a path. A single word that names no file is looked up in `robot_descriptions`."""
    path = Path(source).expanduser()
    if re.fullmatch(r"\w+", source) and not path.is_file():
        path = _fetch(source)
    text = read_text(path, "description", MAX_BYTES)
    try:
        return _parse(text, path)
    except ElementTree.ParseError as error:
        raise InputError(f"Cannot import {path}. It is not valid XML: {error}.") from None
    except InputError as error:
        raise InputError(f"Cannot import {path}. {error}") from None


def _parse(text: str, path: Path) -> Description:
    text = _XML_DECLARATION.sub("", text)  # the text is decoded by now, whatever encoding that line claims
    if "<!ENTITY" in text:
        raise InputError("It defines XML entities, which Pliant does not expand.")
    if "<xacro:" in _XML_COMMENT.sub("", text):
        raise InputError(f"It is a xacro, which is a program. Expand it first: xacrodoc {path.name} > robot.urdf")

    root = ElementTree.fromstring(text)
    if root.tag == "robot":
        return read_urdf(root, path)
    if root.tag == "mujoco":
        return read_mjcf(text, path)
    raise InputError(f"It begins with <{root.tag[:40]}>, where a URDF has <robot> and an MJCF <mujoco>.")


def _fetch(name: str) -> Path:
    """The file of a name in `robot_descriptions`. That library clones its repository at the first use."""
    from robot_descriptions import DESCRIPTIONS

    if name not in DESCRIPTIONS:
        arm_names = [key for key, entry in DESCRIPTIONS.items() if "arm" in entry.tags]
        raise InputError(f"{name!r} is neither a file nor a name in robot_descriptions.{_hint(name, arm_names)}")
    try:
        with contextlib.redirect_stdout(sys.stderr):
            module = importlib.import_module(f"robot_descriptions.{name}")
            file_format = "urdf" if DESCRIPTIONS[name].has_urdf else "mjcf"
            # No public function gives the path of an expanded xacro, so the library's version is bounded closely.
            xacro = importlib.import_module("robot_descriptions._xacro")
            return Path(xacro.get_description_path(module, file_format))
    except Exception as error:  # from Git, the file system or a xacro
        print(file=sys.stderr)  # ends the line of the library's progress bar
        raise InputError(
            f"Cannot fetch {name}. Its first use needs Git and a network; without them, give the path of a URDF or "
            f"an MJCF. ({type(error).__name__}: {_first_line(error)[:200]})"
        ) from None


def _hint(name: str, known_names: list[str]) -> str:
    """A sentence with the known names that start as `name` does, or else resemble it. It is empty if none does."""
    first_word = name.split("_")[0].lower()
    similar = [known for known in known_names if known.startswith(first_word)]
    if not similar:
        similar = difflib.get_close_matches(name, known_names)
    return f" Did you mean {' or '.join(similar[:_MAX_SUGGESTIONS])}?" if similar else ""


def _first_line(error: Exception) -> str:
    """Of what a failed command printed, or else of the error's message."""
    message = str(getattr(error, "stderr", "") or error)
    lines = message.strip().splitlines()
    return lines[0] if lines else ""
