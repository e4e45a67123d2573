"""Libraries that only an extra installs."""

import importlib
from types import ModuleType

from pliant.core.validation import InputError


def require(extra: str, module: str) -> ModuleType:
    """Import `module`, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the extra {extra!r} ({error}). In Pliant's folder, run: pip install '.[{extra}]'"
        ) from None
