"""Load a Python file that a user has named."""

import hashlib
import sys
import types
from collections.abc import Callable
from pathlib import Path

from .errors import InputError

BEFORE_RUNNING: list[Callable[[Path], None]] = []
"""Functions that are called with a file's path just before the file is executed."""


def split_reference(name: str) -> tuple[Path | None, str]:
    """Split `rules.py:Name` into the file and the class. For any other name, the file is None."""
    if name.endswith(".py"):
        return Path(name), ""
    path, _, attribute = name.rpartition(":")
    return (Path(path), attribute) if path.endswith(".py") else (None, "")


def _source(path: Path) -> tuple[bytes, str]:
    """Return a file's bytes, and a unique module name for this version of the file."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    digest = hashlib.sha256(bytes(path.resolve()) + source).hexdigest()
    return source, f"parkwatt_user_{digest[:16]}"


def has_run(path: Path) -> bool:
    """Return whether this version of the file is loaded, so that `load_module` would not run it."""
    return path.is_file() and _source(path)[1] in sys.modules


def load_module(path: Path) -> types.ModuleType:
    """Run a user's file once for each version of its text."""
    source, name = _source(path)
    path = path.resolve()
    if name in sys.modules:
        return sys.modules[name]
    for listener in BEFORE_RUNNING:
        listener(path)
    try:
        code = compile(source, path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}.") from None
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path)
    sys.path.append(str(path.parent))  # so that it can import files in the same folder
    try:
        exec(code, vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.path.remove(str(path.parent))
    return module
