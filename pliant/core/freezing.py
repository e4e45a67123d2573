"""Refusing changes to the parameters of a running component, which would otherwise be ignored in silence."""

import dataclasses
from typing import Any, ClassVar, Self

from pliant.core.validation import InputError


class Freezable:
    """A component that reads its parameters once, when it starts. A policy calls `freeze` after that."""

    live_parameters: ClassVar[tuple[str, ...]] = ()  # these take effect whenever they are assigned

    _frozen: frozenset[str] = frozenset()

    def freeze(self) -> None:
        """Refuse later assignments to the parameters that were read at the start."""
        self._frozen = self._parameter_names() - set(self.live_parameters)

    def _parameter_names(self) -> frozenset[str]:
        """The parameters of Pliant's own class. A field that a user's subclass adds is that user's affair."""
        shipped_class = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("pliant."))
        if not dataclasses.is_dataclass(shipped_class):
            return frozenset()
        return frozenset(field.name for field in dataclasses.fields(shipped_class))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._frozen:
            raise InputError(f"The {name} of a running policy cannot be changed. Make a new policy with the new value.")
        super().__setattr__(name, value)

    def __copy__(self) -> Self:
        """A shallow copy that is not frozen, so that it can be configured and started for another policy."""
        duplicate = object.__new__(type(self))
        vars(duplicate).update(self.__getstate__())
        return duplicate

    def __getstate__(self) -> dict[str, Any]:
        """The attributes of any copy, deep and pickled ones too."""
        return vars(self) | {"_frozen": frozenset()}
