"""Compilation of per-tick kernels, with a cache that cannot go stale.

Numba's own cache sits beside the source and misses a change to a callee in another file. Here each
module gets a folder in the user's cache, named by a digest of its source and of the sources of all
the Pliant modules that it imports from.
"""

import functools
import gc
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from pliant.core.processes import COMPILER_LOG

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from pliant\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
# Without Numba's runtime a kernel cannot allocate, and spends no time counting references.
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_LOCK_TIMEOUT = 60.0  # s to wait for another process that is compiling the same kernel
_ARRAY_TYPES: dict[tuple[Any, ...], Any] = {}


def kernel(function: Function) -> Function:
    """Make `function` a kernel: Numba compiles it at its first call.

    A kernel cannot allocate, so it writes into arrays that it is given. Division by zero gives infinity or NaN, as in
    NumPy. With NUMBA_DISABLE_JIT=1 it runs as plain Python, for a debugger.
    """
    if numba.config.DISABLE_JIT:
        return function
    compiled = _Kernel(function, targetoptions=dict(_OPTIONS))
    root = _cache_root()
    if root:
        compiled.cache_in(root / source_digest(Path(function.__code__.co_filename)))
    return cast(Function, compiled)


class _Kernel(CPUDispatcher):
    """What `numba.njit` returns, with a cache that processes can share."""

    _folder: Path | None = None

    def cache_in(self, folder: Path) -> None:
        self._folder = folder
        users_setting = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            self.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_setting

    def get_call_template(self, arguments: Any, options: Any) -> Any:
        """One version for all integers, where Numba would compile one for each constant that a caller passes."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), options)

    def compile(self, signature: Any) -> Any:
        if isinstance(signature, tuple) and signature in self.overloads:
            return self.overloads[signature].entry_point
        with global_compiler_lock, self._cache_lock(), _no_garbage_collection():
            return super().compile(signature)

    @contextmanager
    def _cache_lock(self) -> Iterator[None]:
        """Numba's cache has no lock: two processes that save at once can file one's code under the other's types."""
        with ExitStack() as held:
            if self._folder:
                try:
                    held.enter_context(FileLock(self._folder / f"{self.py_func.__name__}.lock", _LOCK_TIMEOUT))
                except (OSError, NotImplementedError):  # its holder is suspended, or the file system has no locks
                    self._cache.disable()
            yield


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Numba's passes make so many objects that collecting as they go adds a tenth."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class BoundKernel:
    """A kernel with its leading arguments fixed. `bind` makes one."""

    # `__call__` is a slot and not a method, so that a call reaches the machine code without running any Python.
    __slots__ = ("__call__", "_fixed", "_kernel")

    def __init__(self, kernel: Callable[..., Any], fixed: tuple[Any, ...]) -> None:
        self._kernel = kernel
        self._fixed = fixed
        self.__call__: Callable[..., Any] = self._compile_and_call

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code cannot be copied or pickled, so a copy looks it up again at its first call."""
        return BoundKernel, (self._kernel, self._fixed)

    def _compile_and_call(self, *rest: Any) -> Any:
        function = self._kernel
        if isinstance(function, _Kernel):  # it is plain Python under NUMBA_DISABLE_JIT
            signature = tuple(_type_of(argument) for argument in (*self._fixed, *rest))
            function = function.compile(signature)
        self.__call__ = functools.partial(function, *self._fixed)
        return self(*rest)


def bind(kernel: Callable[..., Any], *fixed: Any) -> BoundKernel:
    """Fix the leading arguments of a kernel, as `functools.partial` does, and skip Numba's dispatch.

    Numba works out the type of every argument at every call, which is slow for named tuples. A bound kernel does so
    at its first call only. So the fixed arrays must be changed in place and never replaced, and each later call must
    pass arguments of the same dtype, rank and memory layout as the first did.
    """
    return BoundKernel(kernel, fixed)


def _type_of(value: Any) -> Any:
    """`numba.typeof`, with a cache for arrays, since a structured one takes a millisecond."""
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types([_type_of(field) for field in value], type(value))
    if not isinstance(value, np.ndarray):
        return numba.typeof(value)
    key = value.dtype, value.ndim, value.flags.c_contiguous, value.flags.f_contiguous, value.flags.writeable
    if key not in _ARRAY_TYPES:
        _ARRAY_TYPES[key] = numba.typeof(value)
    return _ARRAY_TYPES[key]


class _FirstCompilation(event.Listener):
    """Says why the first run pauses."""

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("pliant."):
            kept = "later runs reuse them" if _cache_root() else "set PLIANT_CACHE_DIR to keep them"
            COMPILER_LOG.warning("Pliant is compiling its kernels, which can take a minute; %s.", kept)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())


@functools.cache
def source_digest(path: Path, package: Path = _PACKAGE) -> str:
    """A digest of a module and, recursively, of the package's modules that it imports from."""
    source = path.read_text(encoding="utf-8")
    digests = [source_digest(module, package) for module in _imported_modules(source, package)]
    return hashlib.sha256("".join([source, *digests]).encode()).hexdigest()[:16]


def _imported_modules(source: str, package: Path) -> list[Path]:
    """The files behind `from pliant.a.module import name` and `from pliant.a import module`."""
    candidates = []
    for origin, names in _IMPORT.findall(source):
        place = package.joinpath(*origin.split("."))
        if place.is_dir():
            candidates += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            candidates.append(place.with_suffix(".py"))
    return [path for path in candidates if path.is_file()]


@functools.cache
def _cache_root() -> Path | None:
    """The folder that the user names, or else their cache, or else a private one among the temporary files."""
    named = os.environ.get("PLIANT_CACHE_DIR")
    if named:
        return _writable(Path(named, "kernels"))
    return _writable(Path(platformdirs.user_cache_dir("pliant"), "kernels")) or _private_temporary_folder()


def _private_temporary_folder() -> Path | None:
    """What is cached gets run, so the folder must be one that no one else can have written."""
    try:
        folder = Path(tempfile.gettempdir(), f"pliant-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (OSError, AttributeError):
        return None
    is_private = status.st_uid == os.getuid() and not status.st_mode & 0o077
    return _writable(folder) if is_private else None


def _writable(folder: Path) -> Path | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
