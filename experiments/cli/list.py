"""The command `parkwatt list`, which shows everything that is built in."""

from .options import Json


def list_(as_json: Json = False) -> None:
    """Show the built-in scenarios, policies, contracts, owners, price rules and feeders."""
    from ...agents.behaviours import OWNERS, PRICE_RULES
    from ...agents.contracts import CONTRACTS
    from ...agents.policies import POLICIES
    from ...grid.feeder.published_feeders import FEEDERS
    from ...world.scenario.loading import load_scenario, scenario_names
    from .console import print_json, show_table

    def summary(described: object) -> str:
        return (described.__doc__ or "").strip().splitlines()[0].rstrip(".").replace("`", "")

    catalogue = {
        "scenarios": {name: load_scenario(name).description for name in scenario_names()},
        "policies": {name: summary(POLICIES[name]) for name in POLICIES.names},
        "contracts": {name: summary(CONTRACTS[name]) for name in CONTRACTS.names},
        "owners": {name: summary(OWNERS[name]) for name in OWNERS.names},
        "price_rules": {name: summary(PRICE_RULES[name]) for name in PRICE_RULES.names},
        "feeders": {name: summary(build) for name, build in FEEDERS.items()},
    }
    if as_json:
        print_json(catalogue)
        return
    for title, entries in catalogue.items():
        show_table(title.capitalize().replace("_", " "), ("", ""), entries.items(), align="<<")
