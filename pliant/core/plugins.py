"""A user's own class, named as `module:Class`, as `file.py` or `file.py:Class`, or through an entry point."""

import functools
import hashlib
import importlib
import inspect
import sys
from importlib import metadata
from pathlib import Path
from types import ModuleType

from pliant.core.files import check_readable
from pliant.core.validation import InputError

MAX_BYTES = 10_000_000


@functools.cache
def installed(role: str) -> dict[str, metadata.EntryPoint]:
    """The entry points in the group `pliant.estimators` or `pliant.controllers`."""
    return {entry.name: entry for entry in metadata.entry_points(group=f"pliant.{role}s")}


def find_class(role: str, name: str, bases: tuple[type, ...]) -> type | None:
    """The subclass of `bases` that `name` stands for, or None if `name` has none of the forms. It runs the module.

    `role` is `estimator` or `controller`.
    """
    entry_point = installed(role).get(name)
    target = name if entry_point is None else entry_point.value
    if target.endswith(".py"):
        location = target
        class_name = ""
    else:
        location, _, class_name = target.rpartition(":")
    if not location:
        return None

    try:
        is_file = location.endswith(".py")
        module = _load_file(Path(location).expanduser().absolute()) if is_file else _load_module(location)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Cannot load the {role} {name}: {type(error).__name__}: {error}.") from None

    subclasses = {key: kind for key, kind in vars(module).items() if inspect.isclass(kind) and issubclass(kind, bases)}
    defined_here = [key for key, kind in subclasses.items() if kind.__module__ == module.__name__]
    if class_name in subclasses:
        return subclasses[class_name]
    if not class_name and len(defined_here) == 1:
        return subclasses[defined_here[0]]

    wanted = f"subclass of pliant.{role}s.{bases[-1].__name__}"
    if class_name:
        cause = f"{class_name} is no {wanted}"
    elif defined_here:
        cause = f"It needs to name one {wanted}"
    else:
        cause = f"It has no {wanted}"
    if defined_here:
        cause += "; there are " + ", ".join(f"{location}:{key}" for key in defined_here)
    raise InputError(f"Cannot use the {role} {name}. {cause}.")


def _load_module(name: str) -> ModuleType:
    """Import a module. The working folder is searched too, last, and `sys.path` is left as it was."""
    folder = str(Path.cwd())
    is_added = folder not in sys.path
    if is_added:
        sys.path.append(folder)
    try:
        importlib.invalidate_caches()
        return importlib.import_module(name)
    finally:
        if is_added:
            # By identity, since the module may itself have put an equal entry on the path.
            sys.path[:] = [entry for entry in sys.path if entry is not folder]


def _load_file(path: Path) -> ModuleType:
    """Run a file as a module. Its name is a digest of its path and source, so an edited file is run anew."""
    check_readable(path, "Python file", MAX_BYTES)
    source = path.read_bytes()
    name = "pliant_user_" + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
