"""The random scenarios draw every setting, policy and contract, or a reason says why not."""

from fnmatch import fnmatch
from typing import get_args

import pytest
from random_scenarios import ScenarioGenerator

from parkwatt.agents.behaviours import OWNERS, PRICE_RULES
from parkwatt.agents.contracts import CONTRACTS
from parkwatt.agents.policies import POLICIES
from parkwatt.grid import Settings
from parkwatt.world import Scenario
from parkwatt.world.scenario.settings import POPULATIONS

# Each setting is named after the class that declares it. `*` stands for any text.
EXCUSED = {
    "It only labels a run.": "Scenario.format_version Scenario.name Scenario.description",
    "It says how to read a file, and the readers have their own tests.": """
        FileOptions.* SeriesOptions.* SeriesFile.gaps LogFiles.* PriceFiles.* *Columns.*
        TimeColumnNames.* Building.year_starts_on Prices.urdb_label Presence.file Presence.sheet
        Presence.car_park Presence.*day* Presence.decimal Presence.encoding Presence.written_in
    """,
    "It is another way to give a feeder or a graph, or describes only a feeder's failures.": """
        FeederSettings.equipment FeederSettings.folder FeederSettings.repeat_h AssumedFailures.*
        FeederSettings.replace_transformers ScriptedOutage.transformer Neighbours.file OwnerGraph.*
    """,
    "Only `plan` and `size` read it.": "Scenario.costs Costs.* Existing.* Solar.rated_kw",
    "It needs a run of four days.": "MeterSettings.fit",
    "It is drawn as prices.demand_response.": "DemandResponseOptions.events",
}


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    return [ScenarioGenerator(seed, folder).scenario() for seed in range(600)]


def name_of(table, key):
    declares = (
        base for base in reversed(table.__mro__) if key in getattr(base, "model_fields", ())
    )
    return f"{next(declares).__name__}.{key}"


def declared(annotation):
    """The settings of a table and of all the tables inside it."""
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from declared(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Settings):
        for key, field in annotation.model_fields.items():
            yield name_of(annotation, key)
            yield from declared(field.annotation)


def given(value):
    """The settings that are given in a table, and in all the tables inside it."""
    if isinstance(value, tuple):
        for entry in value:
            yield from given(entry)
    elif isinstance(value, Settings):
        for key in value.model_fields_set:
            yield name_of(type(value), key)
            yield from given(getattr(value, key))


def options_in(scenario):
    for registry, tables in ((POLICIES, scenario.policy_options), (OWNERS, scenario.owner_options)):
        yield from (registry[name].Options(**options) for name, options in tables.items())
    if rule := scenario.prices.rule:
        yield PRICE_RULES[rule].Options(**scenario.prices.rule_options)


def test_every_setting_is_drawn_or_excused(scenarios):
    tables = [Scenario, *POPULATIONS.values(), *(CONTRACTS[name] for name in CONTRACTS.names)]
    for registry in (POLICIES, OWNERS, PRICE_RULES):
        tables += [registry[name].Options for name in registry.names]
    missing = {name for table in tables for name in declared(table)}
    for scenario in scenarios:
        missing -= set(given((scenario, *options_in(scenario))))
    for pattern in " ".join(EXCUSED.values()).split():
        excused = {name for name in missing if fnmatch(name, pattern)}
        assert excused, f"{pattern} excuses nothing. Remove it."
        missing -= excused
    assert not missing, f"Draw these in random_scenarios.py, or excuse them: {sorted(missing)}"


def test_every_policy_contract_and_kind_of_owner_is_drawn(scenarios):
    assert {scenario.policy for scenario in scenarios} == set(POLICIES.names)
    assert {scenario.contract.name for scenario in scenarios} == set(CONTRACTS.names)
    assert {scenario.behaviour.owner for scenario in scenarios} == set(OWNERS.names)
