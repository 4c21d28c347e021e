"""Loading a feeder that the command line names in place of a scenario."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...grid.basics.errors import InputError

if TYPE_CHECKING:
    from ...grid.feeder.radial_feeder import Feeder

_SETTINGS = ("feeder.rate_factor", "feeder.replace_transformers", "feeder.assumed")


def feeder_from(source: str, sets: Sequence[str]) -> "Feeder":
    """Load a feeder by name or path, and apply the `--set` options that describe it."""
    from ...world.readers.feeders import load_feeder

    if not sets:
        return load_feeder(source)
    from ...world.scenario.feeder import FeederSettings
    from ...world.scenario.overrides import parse_assignment
    from ...world.scenario.settings import Scenario

    changes = dict(map(parse_assignment, sets))
    if not all(key.startswith(_SETTINGS) for key in changes):
        raise InputError(
            f"for a feeder without a scenario, --set accepts only {', '.join(_SETTINGS)}. To "
            "change other settings, give a scenario."
        )
    settings = Scenario(feeder=FeederSettings(name=source)).changed(changes).feeder
    assert settings is not None
    return settings.read()
