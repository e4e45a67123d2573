"""What Pliant's TOML and JSON files share: strict fields, a format version and plain errors."""

import copy
import functools
import os
import reprlib
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np
import tomli_w
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from pliant.core.files import read_text, replacing
from pliant.core.validation import InputError, one_of

ASSETS = Path(__file__).parents[1] / "assets"
MAX_FAULTS_SHOWN = 4
_parse_toml = functools.lru_cache(16)(tomllib.loads)  # a sweep loads the same few files for each environment


def _without_numpy(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _as_tuple(value: Any) -> Any:
    value = _without_numpy(value)
    return (value,) if isinstance(value, int | float) else value


Item = TypeVar("Item")
Number: TypeAlias = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
Positive: TypeAlias = Annotated[float, Field(strict=True, gt=0, le=1e9)]
NonNegative: TypeAlias = Annotated[float, Field(strict=True, ge=0, le=1e9)]
Triple: TypeAlias = tuple[Number, Number, Number]
# One value for all joints or axes, or one value each.
Each: TypeAlias = Annotated[tuple[Item, ...], BeforeValidator(_as_tuple)]


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _ReportsInputErrors(ModelMetaclass):
    """Turns Pydantic's error from a constructor into an `InputError`."""

    # Not in __init__, which Pydantic would also run for nested tables, losing their location.
    def __call__(cls, /, **fields: Any) -> Any:
        try:
            return super().__call__(**fields)
        except ValidationError as error:
            raise InputError(f"Invalid {cls.__name__.lower()}: {_explain(error)}") from None


class Section(BaseModel, metaclass=_ReportsInputErrors):
    """An immutable, validated table of a file. `source` says where each of its values comes from."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    source: dict[str, str] = Field(default={}, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _accept_arrays(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        return {name: _without_numpy(value) for name, value in fields.items()}

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed.

        Args:
            **changes: New values by field. A dict for an inner table changes only the fields that it names, as in
                `robot.replace(friction={"stiction": 1.5})`.
        """
        fields = dict(self)
        for name, value in changes.items():
            is_partial = isinstance(value, Mapping) and isinstance(fields.get(name), Section)
            fields[name] = dict(fields[name]) | dict(value) if is_partial else value
        return type(self)(**fields)


class Document(Section):
    """A table that is a whole file: either shipped under a short name, or the user's own."""

    FORMAT: ClassVar[int] = 1
    KIND: ClassVar[str]
    FOLDER: ClassVar[str | None] = None  # of the shipped ones, where that is not KIND with an s
    SUFFIX: ClassVar[str] = ".toml"
    MAX_BYTES: ClassVar[int] = 1_000_000

    @classmethod
    def parse(cls, text: str) -> Any:
        """The fields in a file's text. A format other than TOML overrides this and `serialise`."""
        return copy.deepcopy(_parse_toml(text))

    @classmethod
    def serialise(cls, fields: dict[str, Any]) -> str:
        return tomli_w.dumps(fields)

    @classmethod
    def shipped(cls) -> list[str]:
        """The names of the files of this kind that come with Pliant."""
        return sorted(path.stem for path in cls._folder().glob(f"*{cls.SUFFIX}"))

    @classmethod
    def load(cls, source: "str | os.PathLike[str] | Self") -> Self:
        """Read a file.

        Args:
            source: One of the names in `shipped()`, or a path. An object of this class is returned as it is.
        """
        if isinstance(source, cls):
            return source
        path = cls._locate(source)
        what = f"{cls.KIND} file"
        text = read_text(path, what, cls.MAX_BYTES)
        try:
            fields = cls.parse(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"The {what} {path} is not valid {cls.SUFFIX[1:].upper()}: {error}.") from None
        version = fields.pop("format", None) if isinstance(fields, dict) else None
        if type(version) is not int or version < 1:
            raise InputError(f"The {what} {path} must begin with its version: format = {cls.FORMAT}.")
        if version > cls.FORMAT:
            raise InputError(f"The {what} {path} has format {version}, newer than {cls.FORMAT}. Upgrade Pliant.")
        try:
            document = cls.model_validate(fields)
        except ValidationError as error:
            raise InputError(f"The {what} {path} is invalid: {_explain(error)}") from None
        return document.with_paths(lambda file: os.path.normpath(path.resolve().parent / file))

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write a file that `load` reads back unchanged.

        Args:
            path: The file to write. An existing file is replaced only once the new one is complete.
        """
        with replacing(Path(path)) as draft:
            portable = self.with_paths(lambda file: Path(os.path.relpath(file, draft.parent)).as_posix())
            fields = {"format": self.FORMAT} | portable.model_dump(exclude_none=True)
            draft.write_text(self.serialise(fields), encoding="utf-8")

    def with_paths(self, change: Callable[[str], str]) -> Self:
        """A copy with `change` applied to the path of each file that it names."""
        return self

    @classmethod
    def _folder(cls) -> Path:
        return ASSETS / (cls.FOLDER or f"{cls.KIND}s")

    @classmethod
    def _locate(cls, source: Any) -> Path:
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"A {cls.KIND} is a name, a file or a pliant.{cls.__name__}, got {source!r}.")
        if isinstance(source, str) and source.lower() in cls.shipped():
            return cls._folder() / f"{source.lower()}{cls.SUFFIX}"
        path = Path(source).expanduser()
        if not path.suffix and len(path.parts) <= 1 and not path.is_file():
            one_of(cls.KIND, str(source), [*cls.shipped(), f"or the path of a {cls.SUFFIX} file"])
        return path


def _explain(error: ValidationError) -> str:
    """The first few faults in one sentence, each with its place in the file."""
    text = "; ".join(_describe_fault(fault) for fault in error.errors()[:MAX_FAULTS_SHOWN])
    hidden = error.error_count() - MAX_FAULTS_SHOWN
    if hidden > 0:
        text += f" (and {hidden} more)"
    return text + "."


def _describe_fault(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "value_error":
        message = fault["msg"].removeprefix("Value error, ").rstrip(".")
    elif fault["type"] == "missing":
        message = "is missing"
    elif fault["type"] == "extra_forbidden":
        message = "is not a known field"
    else:
        message = f"{fault['msg'].removeprefix('Input ')}, got {reprlib.repr(fault['input'])}"
    steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"]]
    place = "".join(steps).removeprefix(".")  # as in links.mass[2]
    return f"{place}: {message}" if place else message
