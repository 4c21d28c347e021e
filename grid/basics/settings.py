"""Validated settings, each with its unit, default and description in one place."""

import re
from collections.abc import Mapping
from datetime import time
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from .errors import InputError, did_you_mean

Hourly = float | Annotated[tuple[float, ...], Field(min_length=1)]
"""One value, or one for each hour from midnight, repeated."""

_UNION_MEMBER = re.compile(r"\[|^(constrained-)?(float|int|str|bool)$")  # of a union


def setting(default: Any, unit: str, description: str, **checks: Any) -> Any:
    """Declare a field of a `Settings` class. `checks` are pydantic's, such as `ge=0`.

    Pass `...` as the default of a required setting, and `""` as the unit of a word or a flag.
    """
    return Field(default, description=description, json_schema_extra={"unit": unit}, **checks)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _SettingsMeta(ModelMetaclass):
    """A metaclass that gives settings built in Python the same one-line errors as a file.

    Pydantic builds nested tables without calling their class, so only the outermost call
    translates, and the message has the whole dotted key.
    """

    def __call__(cls, *args: Any, **values: Any) -> Any:
        try:
            return super().__call__(*args, **values)
        except ValidationError as error:
            raise InputError(describe_validation_error(error)) from None


class Settings(BaseModel, metaclass=_SettingsMeta):
    """An immutable table of a scenario. Validators raise `ValueError` with a full sentence."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            for key, value in values.items():
                if key not in cls.model_fields:
                    hint = did_you_mean(str(key), cls.model_fields)
                    raise ValueError(f"unknown key {key!r}. {hint}")
                # Pydantic would take true for the number 1.
                if isinstance(value, bool) and not _accepts_bool(cls.model_fields[key].annotation):
                    raise ValueError(
                        f"{key} cannot be {str(value).lower()}, because it is not a true/false "
                        "setting."
                    )
            return {key: _normalised(value, cls.model_fields[key]) for key, value in values.items()}
        return values


_NO_OPTIONS = Settings.model_construct()


def options_of(kind: type[Settings], given: Mapping[str, Any]) -> Any:
    """Validate and return the options of a policy, an owner or a price rule."""
    if given and not kind.model_fields:
        raise InputError(f"this class takes no options. Remove {', '.join(given)}.")
    return kind(**given) if kind is not Settings else _NO_OPTIONS


def unit_of(field: FieldInfo) -> str:
    """Return the unit that a setting was declared with."""
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def _normalised(value: Any, field: FieldInfo) -> Any:
    """Convert 08:30 to hours, 40% to a share, and a choice to its correct letter case."""
    unit = unit_of(field)
    if unit in ("h", "h of day", "share", "shares"):
        if isinstance(value, dict):  # a distribution
            return {key: _normalised(item, field) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [_normalised(item, field) for item in value]
    if not isinstance(value, str | time):
        return value
    text = str(value).strip()
    if unit.startswith("h") and re.fullmatch(r"[0-9]{1,3}(:[0-5][0-9]){1,2}", text):
        return sum(int(part) / 60**at for at, part in enumerate(text.split(":")))
    if unit.startswith("share") and re.fullmatch(r"[0-9]+(\.[0-9]+)? ?%", text):
        return float(text[:-1]) / 100
    return next((w for w in _literal_choices(field.annotation) if w.lower() == text.lower()), value)


def _literal_choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for part in get_args(annotation) for word in _literal_choices(part)]


def _accepts_bool(annotation: Any) -> bool:
    return annotation in (bool, Any) or any(map(_accepts_bool, get_args(annotation)))


def describe_validation_error(error: ValidationError) -> str:
    """Format the first fault in `error` as `dotted.key: what is wrong`."""
    # Each member of a union reports its own fault; the deepest is the one the user meant.
    first = error.errors()[0]["loc"][:1]
    faults = [fault for fault in error.errors() if fault["loc"][:1] == first]
    fault = max(faults, key=lambda f: (f["type"] == "value_error", len(f["loc"])))
    parts = [str(part) for part in fault["loc"]]
    key = ".".join(p for p in parts if not _UNION_MEMBER.search(p))
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        message = "this setting is required."
    else:
        message = f"{fault['msg'].replace('Input should', 'must')}, not {fault['input']!r:.60}."
        if fault.get("ctx") in ({"le": 1}, {"lt": 1}) and 1 < float(fault["input"]) <= 100:
            message += f' If you mean a percentage, write "{fault["input"]}%".'
    return f"{key}: {message}" if key else message
