"""`parkwatt init`."""

import sys
from typing import TYPE_CHECKING

from .options import takes_scenario

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario


@takes_scenario
def init(scenario: "Scenario") -> None:
    """Print a commented scenario file to start from."""
    # TOML is UTF-8 whatever the terminal's encoding.
    sys.stdout.buffer.write(scenario.to_toml().encode())
