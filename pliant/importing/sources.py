"""Finding a description, in a file or in `robot_descriptions`, and telling its format."""

import contextlib
import importlib
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

from pliant.core.files import read_text
from pliant.core.validation import InputError
from pliant.importing.mjcf import read_mjcf
from pliant.importing.tree import MAX_BYTES, Description
from pliant.importing.urdf import read_urdf


def read_description(source: str) -> Description:
    path = Path(source).expanduser()
    if re.fullmatch(r"\w+", source) and not path.is_file():
        path = _fetch(source)
    text = read_text(path, "description", MAX_BYTES)
    text = re.sub(r"^\s*<\?xml.*?\?>", "", text)  # it is decoded by now, whatever that line claims
    try:
        if "<!ENTITY" in text:
            raise InputError("It defines XML entities, which Pliant does not expand.")
        if re.search(r"<xacro:", re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)):
            raise InputError(f"It is a xacro, which is a program. Expand it first: xacrodoc {path.name} > robot.urdf")
        root = ElementTree.fromstring(text)
        if root.tag not in ("robot", "mujoco"):
            raise InputError(f"It begins with <{root.tag[:40]}>, where a URDF has <robot> and an MJCF <mujoco>.")
        return read_urdf(root, path) if root.tag == "robot" else read_mjcf(text, path)
    except ElementTree.ParseError as error:
        raise InputError(f"Cannot import {path}. It is not valid XML: {error}.") from None
    except InputError as error:
        raise InputError(f"Cannot import {path}. {error}") from None


def _fetch(name: str) -> Path:
    import difflib

    from robot_descriptions import DESCRIPTIONS

    if name not in DESCRIPTIONS:
        arms = [key for key, entry in DESCRIPTIONS.items() if "arm" in entry.tags]
        close = [key for key in arms if key.startswith(name.split("_")[0].lower())] or difflib.get_close_matches(
            name, arms
        )
        hint = f" Did you mean {' or '.join(close[:4])}?" if close else ""
        raise InputError(f"{name!r} is neither a file nor a name in robot_descriptions.{hint}")
    try:
        with contextlib.redirect_stdout(sys.stderr):
            module = importlib.import_module(f"robot_descriptions.{name}")
            kind = "urdf" if DESCRIPTIONS[name].has_urdf else "mjcf"
            # No public function gives the path of an expanded xacro, so the library's version is bounded closely.
            return Path(importlib.import_module("robot_descriptions._xacro").get_description_path(module, kind))
    except Exception as error:  # from Git, the file system or a xacro
        print(file=sys.stderr)  # ends the line of the library's progress bar
        cause = str(getattr(error, "stderr", "") or error).strip().splitlines()[:1]
        raise InputError(
            f"Cannot fetch {name}. Its first use needs Git and a network; without them, give the path of a URDF or "
            f"an MJCF. ({type(error).__name__}: {''.join(cause)[:200]})"
        ) from None
