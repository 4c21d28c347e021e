"""The [feeder] table of a scenario, and its wiring into a simulation."""

from typing import TYPE_CHECKING, Any

from ..grid.settings import Settings, setting

if TYPE_CHECKING:
    from .model import Simulation


class FeederSettings(Settings):
    """The feeder that supplies the lots."""

    name: str = setting("abc", "", "A built-in feeder.")

    def read(self) -> Any:
        """The feeder itself, read once for all replications."""

    def connect(self, simulation: "Simulation") -> None:
        """Put the feeder's outages on the simulation's timeline."""
