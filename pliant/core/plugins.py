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
def installed(what: str) -> dict[str, metadata.EntryPoint]:
    """The entry points in the group `pliant.estimators` or `pliant.controllers`."""
    return {entry.name: entry for entry in metadata.entry_points(group=f"pliant.{what}s")}


def find_class(what: str, name: str, bases: tuple[type, ...]) -> type | None:
    """The class that `name` stands for, which runs its module; None if `name` has none of the three forms."""
    place = installed(what)[name].value if name in installed(what) else name
    home, _, member = (place, "", "") if place.endswith(".py") else place.rpartition(":")
    if not home:
        return None
    try:
        module = _load_file(Path(home).expanduser().absolute()) if home.endswith(".py") else _load_module(home)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Cannot load the {what} {name}: {type(error).__name__}: {error}.") from None
    suited = {key: kind for key, kind in vars(module).items() if inspect.isclass(kind) and issubclass(kind, bases)}
    own = [key for key, kind in suited.items() if kind.__module__ == module.__name__]
    if member in suited or (not member and len(own) == 1):
        return suited[member or own[0]]
    wanted = f"{member} is no" if member else "It needs to name one" if own else "It has no"
    raise InputError(
        f"Cannot use the {what} {name}. {wanted} subclass of pliant.{what}s.{bases[-1].__name__}"
        + (f"; there are {', '.join(f'{home}:{key}' for key in own)}." if own else ".")
    )


def _load_module(name: str) -> ModuleType:
    """As under `python -m`, the present folder is searched too, but last."""
    sys.path.append(str(Path.cwd()))
    try:
        importlib.invalidate_caches()
        return importlib.import_module(name)
    finally:
        sys.path.remove(str(Path.cwd()))


def _load_file(path: Path) -> ModuleType:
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
