"""A scenario: everything that a run needs besides its seed."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from difflib import get_close_matches
from typing import Any, Literal, Self

from pydantic import PrivateAttr, SerializeAsAny, field_validator, model_validator

from ...agents.contracts import CONTRACTS, Contract
from ...agents.contracts.retail import Retail
from ...agents.policies import POLICIES, Policy
from ...agents.settings.site import Site
from ...grid.basics.calendar import zone_name
from ...grid.basics.errors import InputError, did_you_mean
from ...grid.basics.input_limits import YEARS
from ...grid.basics.settings import Settings, setting
from ..populations.base import Population
from ..populations.behaviour import Behaviour
from ..populations.drawn import Drawn
from ..populations.presence import Presence
from ..populations.site_type import SiteType
from ..readers.columns.options import SessionFiles
from .carbon import CarbonSettings
from .costs import Costs
from .dropped_settings import DroppedSetting, DroppedSettings
from .feeder import FeederSettings
from .forward_market import ForwardSettings
from .meter import MeterSettings
from .neighbours import Neighbours
from .overrides import apply_overrides, tables_of
from .prices import Prices

FORMAT_VERSION = 1
POPULATIONS: dict[str, type[Population]] = {"drawn": Drawn, "presence": Presence, "site": SiteType}
LogDetail = Literal["full", "moving", "events"]
PolicyLike = str | Policy | type[Policy]


class Scenario(Settings):
    """Lots, drivers, prices, a contract and a default policy."""

    format_version: int = setting(FORMAT_VERSION, "", "The version of this file format.")
    name: str = setting("scenario", "", "The scenario's name in results.")
    description: str = setting("", "", "A description of the scenario, in one line.")
    policy: str = setting("uncontrolled", "", "The default policy: built in, or FILE.py:Class.")
    start: datetime | None = setting(
        None,
        "local time",
        "The time at which the run starts. Unset: the midnight before the log begins.",
    )
    tz: str | None = setting(None, "", "The site's time zone, such as Europe/Oslo.")
    horizon_h: float | None = setting(
        None,
        "h",
        "The length of the run. Unset: the days of the log, or the days of the population plus "
        "one.",
        ge=0.001,
    )
    step_minutes: float = setting(60.0, "min", "The time between decisions.", ge=0.001, le=1e9)
    between_steps: Literal["wait", "charge"] = setting(
        "wait",
        "",
        "`wait`: power changes only at step boundaries. `charge`: power also changes when a car "
        "arrives, leaves or becomes full.",
    )
    currency: str | None = setting(None, "", "The currency symbol. Unset: taken from the prices.")
    log: LogDetail = setting(
        "full",
        "",
        "The detail of the `flows` table: every plugged car (`full`), only cars that exchange "
        "power or are limited (`moving`), or no cars (`events`).",
    )
    lots: tuple[Site, ...] = setting((Site(),), "", "The car parks.", min_length=1)
    population: tuple[SerializeAsAny[Population], ...] = setting(
        (), "", "Groups of drivers. Not used when sessions.files is set."
    )
    sessions: SessionFiles = setting(SessionFiles(), "", "A charging log to replay.")
    meter: MeterSettings | None = setting(None, "", "A measured load to compare with the run.")
    behaviour: Behaviour = setting(Behaviour(), "", "How owners deviate from their bookings.")
    neighbours: Neighbours | None = setting(None, "", "Which owners can see each other.")
    prices: Prices = setting(Prices(), "", "Energy prices and other charges on the bill.")
    costs: Costs = setting(Costs(), "", "What equipment costs, for `plan` and `size`.")
    carbon: CarbonSettings | None = setting(None, "", "The CO₂ of imported energy.")
    forward: ForwardSettings | None = setting(None, "", "Energy bought the day before.")
    contract: SerializeAsAny[Contract] = setting(
        Retail(), "", "The payments between owners, lots and the grid."
    )
    feeder: FeederSettings | None = setting(None, "", "The feeder and its outages.")
    policy_options: dict[str, dict[str, Any]] = setting(
        {}, "", "Options for each policy, under its name."
    )
    owner_options: dict[str, dict[str, Any]] = setting(
        {}, "", "Options for each kind of owner, under its built-in name or its class name."
    )

    _dropped: DroppedSettings = PrivateAttr(DroppedSettings())

    @model_validator(mode="before")
    @classmethod
    def _keys_in_their_tables(cls, values: Any) -> Any:
        for key in values if isinstance(values, Mapping) else ():
            if key not in cls.model_fields and (keys := _full_keys(key, values.get("contract"))):
                raise ValueError(f"unknown key {key!r}. Did you mean {' or '.join(keys)}?")
        return values

    @model_validator(mode="before")
    @classmethod
    def _readable_version(cls, values: Any) -> Any:
        # Checked before the keys, since a later format may have keys that this one lacks.
        version = values.get("format_version") if isinstance(values, Mapping) else None
        if version not in (None, FORMAT_VERSION):
            raise ValueError(
                f"format_version is {version!r}, but this parkwatt reads {FORMAT_VERSION}. To "
                "open a file from a later release, upgrade parkwatt."
            )
        return values

    @field_validator("lots", "population", mode="before")
    @classmethod
    def _tables(cls, value: Any, info: Any) -> Any:
        entries = [value] if isinstance(value, Mapping | Settings) else value
        if info.field_name == "lots" or not isinstance(entries, list | tuple):
            return entries
        return [_population_group(entry) for entry in entries]

    @field_validator("contract", mode="before")
    @classmethod
    def _contract(cls, value: Any) -> Any:
        if isinstance(value, type) and issubclass(value, Contract):
            return value()
        table = {"name": value} if isinstance(value, str) else value
        if not isinstance(table, Mapping):
            return table
        name = CONTRACTS.proper(str(table.get("name", "retail")))
        return CONTRACTS[name].model_validate({**table, "name": name})

    @field_validator("policy")
    @classmethod
    def _proper_name(cls, name: str) -> str:
        return POLICIES.proper(name)

    @field_validator("start")
    @classmethod
    def _plausible_year(cls, start: datetime | None) -> datetime | None:
        if start and start.year not in YEARS:
            raise ValueError(f"the year {start.year} is outside {YEARS[0]} to {YEARS[-1]}.")
        return start

    @field_validator("start", mode="before")
    @classmethod
    def _a_date(cls, start: Any) -> Any:
        if not isinstance(start, str | date | None):
            raise ValueError(f"must be a date or a time, such as 2025-01-06, not {start!r}.")
        return start

    @field_validator("tz")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return None if name is None else zone_name(name)

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names = [site.name for site in self.lots]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"lots: two lots are called {twice!r}. Give each lot its own name.")
        for group in self.population:
            if group.lot is not None and group.lot not in names:
                hint = did_you_mean(group.lot, names)
                raise ValueError(f"population.lot: there is no lot {group.lot!r}. {hint}")
        for name in self.policy_options:
            if name in POLICIES.names:
                self.make_policy(name)
            elif not name.isidentifier() or name.islower():  # not the name of a user's class
                hint = did_you_mean(name, POLICIES.names)
                raise ValueError(f"policy_options: unknown policy {name!r}. {hint}")
        return self

    def changed(self, changes: Mapping[str, Any] | None = None, /, **top_level: Any) -> Self:
        """Return a changed copy, as in `changed({"lots.spaces": 50}, step_minutes=15)`.

        A dotted key changes every entry of a list, unless it selects one by position or name. A
        table is merged into the existing table, as in a file with `extends`.
        """
        changes = {**(changes or {}), **top_level}
        # A contract defined in a notebook cannot be found by name, so its class is kept.
        contract = type(self.contract)
        values = apply_overrides(tables_of(self) | {"contract": tables_of(self.contract)}, changes)
        table = values.get("contract")
        if isinstance(table, dict) and table.get("name") == self.contract.name:
            try:
                values["contract"] = contract(**table)
            except InputError as error:
                raise InputError(f"contract: {error}") from None
        return type(self)(**values).with_dropped(self.dropped)

    def with_dropped(self, dropped: Iterable[DroppedSetting]) -> Self:
        """Return a copy that remembers which settings of an extended file were replaced."""
        copy = self.model_copy()
        copy._dropped = DroppedSettings(tuple(each for each in dropped if each.is_missing(self)))
        return copy

    @property
    def dropped(self) -> tuple[DroppedSetting, ...]:
        """The settings that were lost because this scenario's file replaced a list of its base."""
        return self._dropped.settings

    def make_policy(self, policy: PolicyLike | None = None) -> Policy:
        """Create a policy with this scenario's options. An instance is returned unchanged."""
        policy = self.policy if policy is None else policy
        if isinstance(policy, Policy):
            return policy
        if isinstance(policy, Mapping):
            raise InputError(
                f"{policy!r} is not a policy. To change settings, give "
                "load_scenario(name, changes) as the scenario."
            )
        kind = POLICIES[policy] if isinstance(policy, str) else policy
        if not (isinstance(kind, type) and issubclass(kind, Policy)):
            raise InputError(f"{policy!r} is not a policy. Give a name or a subclass of Policy.")
        key = policy_name(policy) if isinstance(policy, str) else kind.__name__
        key = key if key in POLICIES.names else kind.__name__
        same = (given for given in self.policy_options if POLICIES.proper(given) == key)
        options = self.policy_options.get(next(same, key), {})
        if options and kind.__init__ is Policy.__init__ and not kind.Options.model_fields:
            raise InputError(
                f"policy_options.{key}: this policy takes no options. Remove {', '.join(options)}."
            )
        try:
            return kind(**options)
        except InputError as error:
            raise InputError(f"policy_options.{key}: {error}") from None
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise  # from inside the user's own constructor
            raise InputError(f"policy_options.{key}: {error}.") from None

    def unused_options(self, policy: Policy) -> list[str]:
        """Return a note for options whose key looks like a misspelling of the policy's name."""
        name = type(policy).__name__
        others = [key for key in self.policy_options if key not in POLICIES.names]
        near = [] if name in others else get_close_matches(name, others)
        return [f"policy_options.{key} is not used: this policy is called {name}." for key in near]

    def to_toml(self) -> str:
        """Return the scenario as the text of a TOML file, with each setting explained."""
        from .toml_writer import commented_toml

        return commented_toml(self)


def policy_name(policy: PolicyLike | os.PathLike[str]) -> str:
    """Return the name of a policy, as shown in results."""
    if isinstance(policy, str | os.PathLike):
        return POLICIES.proper(os.fspath(policy))
    return POLICIES.name_of(policy if isinstance(policy, type) else type(policy))


def _full_keys(key: str, contract: Any) -> list[str]:
    """Return the quoted, dotted keys that end in `key`."""
    if isinstance(contract, Mapping):
        contract = contract.get("name")
    if not isinstance(contract, Contract):
        contract = CONTRACTS[contract if contract in list(CONTRACTS.names) else "retail"]
    tables: dict[str, list[type[Settings]]] = {
        "lots": [Site],
        "population": list(POPULATIONS.values()),
        "sessions": [SessionFiles],
        "meter": [MeterSettings],
        "behaviour": [Behaviour],
        "neighbours": [Neighbours],
        "prices": [Prices],
        "carbon": [CarbonSettings],
        "costs": [Costs],
        "forward": [ForwardSettings],
        "contract": [contract if isinstance(contract, type) else type(contract)],
        "feeder": [FeederSettings],
    }
    found = [name for name, kinds in tables.items() if any(key in k.model_fields for k in kinds)]
    return [repr(f"{name}.{key}") for name in found]


def _population_group(table: Any) -> Any:
    """Convert a table of `population` to the class that its `kind` names."""
    if not isinstance(table, Mapping):
        return table
    if (kind := str(table.get("kind", "drawn")).lower()) not in POPULATIONS:
        raise ValueError(f"unknown kind {kind!r}. {did_you_mean(kind, POPULATIONS)}")
    return POPULATIONS[kind].model_validate({**table, "kind": kind})
