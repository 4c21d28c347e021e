"""The environment's name in Gymnasium's registry."""

import sys

ID = "parkwatt/Lot-v0"


def register() -> None:
    """Enter it, if Gymnasium has been imported. Importing it here would slow every command."""
    if (gymnasium := sys.modules.get("gymnasium")) and ID not in gymnasium.registry:
        gymnasium.register(ID, f"{__package__}.environment:LotEnv")
