"""Serialising work for another process, whose machine may not have the user's files."""

import functools
import io
import marshal
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from ...grid.basics.errors import InputError
from ...grid.basics.user_code import load_module

_PACKAGE = __name__.partition(".")[0]
_CACHED_FUNCTION = type(functools.cache(len))


def serialise(work: object) -> bytes:
    """Pickle work together with the user's classes and functions, and the data they refer to."""
    try:
        with ExitStack() as stack:
            for module in user_modules():
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            return _dump(_ValuePickler, work)
    except Exception:  # a module has a lock or an open file, so the worker must import it
        try:
            return _dump(_ByFileNamePickler, work)
        except Exception as error:
            raise InputError(
                f"the study cannot be sent to other processes: {error}. Create such objects in the "
                "policy's prepare() method, or use one worker."
            ) from error


def user_modules() -> Iterator[ModuleType]:
    """Yield the imported modules that are not part of Python, an installed package or parkwatt."""
    installed = _installed_folders()
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType and name.partition(".")[0] != _PACKAGE:
            file = vars(module).get("__file__") or ""
            if module.__name__ == name and file.endswith(".py") and not file.startswith(installed):
                yield module


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    managed = [p for p in sys.path if Path(p).name in ("site-packages", "dist-packages")]
    return (sysconfig.get_path("stdlib"), *site.getsitepackages(), *managed)


def _dump(pickler: type[cloudpickle.Pickler], work: object) -> bytes:
    stream = io.BytesIO()
    pickler(stream).dump(work)
    return stream.getvalue()


class _ValuePickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle drops the file name, which tracebacks need
            return marshal.loads, (marshal.dumps(value),)
        # Cached functions are pickled by name, which fails if the worker lacks their module.
        if isinstance(value, _CACHED_FUNCTION):
            module = value.__module__
            if module == "__main__" or module in cloudpickle.list_registry_pickle_by_value():
                return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # holds a lock before Python 3.12
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


class _ByFileNamePickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and value.__module__.startswith("parkwatt_user_"):
            return _from_file, (sys.modules[value.__module__].__file__, value.__qualname__)
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _from_file(file: str, name: str) -> Any:
    return functools.reduce(getattr, name.split("."), load_module(Path(file)))
