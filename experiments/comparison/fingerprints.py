"""Hashes that show whether a scenario or a policy has changed since a study was saved."""

import hashlib
import json
import re
import sys
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from ..workers.serialisation import user_modules

_PLAIN = (bool, int, float, str, bytes, type(None), np.generic, Path, date, timedelta, range)


def fingerprint(value: object) -> str:
    """Return a hash of settings or objects, including the user's code that defines them."""
    modules = {module.__name__: module for module in user_modules()}
    modules.pop("__main__", None)  # editing a script's other code must not change the hash
    return hashlib.sha256(json.dumps(_PlainDataConverter(modules)(value)).encode()).hexdigest()[:16]


class _PlainDataConverter:
    """A converter from objects to plain data that is the same in every process."""

    def __init__(self, modules: Mapping[str, ModuleType]) -> None:
        self._modules = modules
        self._seen: dict[int, object] = {}

    def __call__(self, value: Any) -> Any:
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, Mapping):
            return sorted(([str(k), self(v)] for k, v in value.items()), key=lambda kv: kv[0])
        if isinstance(value, list | tuple):
            return [self(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(json.dumps(self(item)) for item in value)
        if isinstance(value, np.ndarray):
            return self(value.tolist())
        if isinstance(value, pd.DataFrame | pd.Series):
            return value.to_csv()
        if isinstance(value, CodeType):
            return [value.co_code.hex(), value.co_names, self(value.co_consts)]
        if id(value) in self._seen:
            return None
        self._seen[id(value)] = value
        if isinstance(value, type | FunctionType | ModuleType):
            return self._code(value)
        if isinstance(value, BaseModel):
            return [self(type(value)), self(dict(value))]
        inner = getattr(value, "__func__", None) or getattr(value, "fget", None)
        return [self(type(value)), self(inner or getattr(value, "__dict__", None))]

    def _code(self, value: Any) -> Any:
        module_name = _module_name(value)
        if module_name in self._modules:
            return [
                getattr(value, "__qualname__", ""),
                sorted(self._file_hashes(module_name, set())),
            ]
        if module_name != "__main__" or isinstance(value, ModuleType):
            return getattr(value, "__qualname__", module_name)
        if isinstance(value, type):
            own = {
                name: item
                for name, item in vars(value).items()
                if isinstance(item, FunctionType) or not name.startswith(("__", "_abc", "model_"))
            }
            return [value.__name__, self(value.__bases__), self(own)]
        used = {name: value.__globals__.get(name) for name in _names(value.__code__)}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return self([value.__code__, value.__defaults__, used, cells])

    def _file_hashes(self, module_name: str, visited: set[str]) -> Iterator[str]:
        """Yield the hash of a user's module, and of each of the user's modules that it imports."""
        visited.add(module_name)
        module = sys.modules[module_name]
        path = Path(module.__file__ or "")
        source = path.read_bytes() if path.is_file() else b""
        yield hashlib.sha256(source).hexdigest()
        # `from neighbour import NUMBER` leaves no trace of the neighbour among the globals.
        words = re.findall(r"^\s*from\s+([\w.]+)", source.decode(errors="replace"), re.MULTILINE)
        for name in {*words, *map(_module_name, vars(module).values())} & self._modules.keys():
            if name not in visited:
                yield from self._file_hashes(name, visited)


def _module_name(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return value.__module__ if isinstance(value, type | FunctionType) else ""


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
