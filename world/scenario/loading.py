"""Loading of scenario files, and of the built-in scenarios, which are TOML files too."""

import os
import shlex
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...grid.basics.errors import InputError, did_you_mean
from ...grid.basics.user_code import split_reference
from ..readers.files.text import read_text
from .dropped_settings import DroppedSetting, adjusting_site_type, dropped_settings
from .overrides import merged
from .settings import Scenario

ScenarioLike = Scenario | str | os.PathLike[str]
_FOLDER = Path(__file__).parent / "builtin"
PATH_KEYS = ("file", "files", "folder", "urdb")
CLASS_KEYS = ("policy", "contract", "name", "owner", "rule")
_DATA = (".csv", ".tsv", ".xlsx", ".parquet", ".json", ".jsonl", ".gz", ".bz2", ".xz", ".zip")


def scenario_names() -> list[str]:
    """Return the names of the built-in scenarios."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_scenario(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Load a built-in scenario by name, or a TOML file, and apply `changes` by dotted key."""
    if not isinstance(source, Scenario):
        dropped: list[DroppedSetting] = []
        values = _read(_locate(os.fspath(source), Path()), (), dropped)
        try:
            source = Scenario(**values).with_dropped(dropped)
        except InputError as error:
            raise InputError(f"{os.fspath(source)}: {error}") from None  # type: ignore[arg-type]
    return source.changed(changes) if changes else source


def _locate(name: str, folder: Path) -> Path:
    if name in scenario_names():
        return _FOLDER / f"{name}.toml"
    if os.path.exists(folder / name):
        return folder / name
    if name.lower() in scenario_names():
        return _locate(name.lower(), folder)
    if os.path.isfile(folder / f"{name}.toml"):
        raise InputError(f"unknown scenario {name!r}. Did you mean {name + '.toml'!r}?")
    if name.lower().endswith(".toml") or os.sep in name:
        raise InputError(f"there is no scenario file {folder / name}.")
    hint = did_you_mean(name, scenario_names())
    raise InputError(
        f"unknown scenario {name!r}. {hint} For your own scenario, give the path of a TOML file."
    )


def _read(
    path: Path, extended_by: tuple[Path, ...], dropped: list[DroppedSetting]
) -> dict[str, Any]:
    if path.resolve() in extended_by:
        raise InputError(f"{path} extends itself.")
    if path.suffix.lower() in _DATA:
        raise InputError(
            f"{path} looks like data, and a scenario is a TOML file. To replay a charging log: "
            f"parkwatt run replay --sessions {shlex.quote(str(path))}"
        )
    try:
        values = _resolve_paths(tomllib.loads(read_text(path)), "", path.parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a scenario.") from None
    values.setdefault("name", path.stem)
    if isinstance(values.get("contract"), str):  # so that it merges like the table it stands for
        values["contract"] = {"name": values["contract"]}
    if (base := values.pop("extends", None)) is None:
        return values
    inherited = _read(_locate(str(base), path.parent), (*extended_by, path.resolve()), dropped)
    values = adjusting_site_type(inherited, values)
    if path.parent != _FOLDER:
        dropped += dropped_settings(inherited, values, Path(str(base)).name)
    return merged(inherited, values)


def portable(scenario: Scenario) -> Scenario:
    """Return the scenario with absolute paths, so that its file can be saved anywhere."""
    return Scenario(
        **_resolve_paths(scenario.model_dump(mode="json", exclude_none=True), "", Path.cwd())
    )


def _resolve_paths(value: Any, key: str, folder: Path) -> Any:
    """Resolve the paths in a scenario's values against `folder`."""
    if isinstance(value, dict):
        return {name: _resolve_paths(item, name, folder) for name, item in value.items()}
    if isinstance(value, list):
        return [_resolve_paths(item, key, folder) for item in value]
    if isinstance(value, str) and (
        key in PATH_KEYS or (key in CLASS_KEYS and split_reference(value)[0])
    ):
        return str(folder / os.path.expanduser(value))
    return value
