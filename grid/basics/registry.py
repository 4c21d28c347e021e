"""Look up a class by its built-in name, or in a user's file as `rules.py:Name`."""

import importlib
from collections.abc import Mapping
from importlib.util import resolve_name
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from pydantic import PlainSerializer, PlainValidator

from .errors import InputError, did_you_mean
from .user_code import load_module, split_reference

T = TypeVar("T")


def _class_name(kind: str | type) -> str:
    return kind if isinstance(kind, str) else kind.__name__


def _class_or_name(value: Any) -> Any:
    if not isinstance(value, str | type):
        raise ValueError(f"must be a name, FILE.py:Class or a class, not {value!r:.60}.")
    return value


ClassOrName = Annotated[
    str | type[T], PlainValidator(_class_or_name), PlainSerializer(_class_name, when_used="json")
]
"""A setting that names a class. A file that it names is executed only when a run needs it."""


class Registry(Generic[T]):
    """The built-in subclasses of `base`. Each is imported only when asked for."""

    def __init__(self, noun: str, base: type[T], package: str, names: Mapping[str, str]) -> None:
        self._noun, self._base, self._package, self.names = noun, base, package, names

    def __getitem__(self, name: str | type) -> type[T]:
        if isinstance(name, type):
            if not issubclass(name, self._base):
                raise InputError(f"{name.__name__} is not a subclass of {self._base.__name__}.")
            return name
        if (name := self.proper(name)) in self.names:
            module, _, attribute = self.names[name].partition(":")
            return getattr(importlib.import_module(module, self._package), attribute)
        path, attribute = split_reference(name)
        if path is None:
            hint = did_you_mean(name, self.names)
            raise InputError(
                f"unknown {self._noun} {name!r}. {hint} For a class of your own, write "
                "FILE.py:Class."
            )
        return self._from_file(path, attribute)

    def proper(self, name: str) -> str:
        """Return a built-in name in its correct letter case, and any other name unchanged."""
        return name.lower() if name.lower() in self.names else name

    def name_of(self, kind: type[T]) -> str:
        """Return the built-in name of a class, or else the class's own name."""
        for name, reference in self.names.items():
            module, _, attribute = reference.partition(":")
            if (resolve_name(module, self._package), attribute) == (kind.__module__, kind.__name__):
                return name
        return kind.__name__

    def _from_file(self, path: Path, attribute: str) -> type[T]:
        module = load_module(path)
        found = {
            name: value
            for name, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, self._base)
        }
        own = [name for name, value in found.items() if value.__module__ == module.__name__]
        if not attribute and len(own) == 1:
            return found[own[0]]
        if attribute in found:
            return found[attribute]
        if not own:
            raise InputError(f"{path} defines no subclass of {self._base.__name__}.")
        wanted = (
            f"has no {self._noun} {attribute!r}"
            if attribute
            else "defines several classes, so name one as FILE.py:Class"
        )
        raise InputError(f"{path} {wanted}. {did_you_mean(attribute, own)}")
