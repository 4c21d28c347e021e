"""The [meter] table of a scenario."""

from ...grid.basics.settings import setting
from ..readers.columns.options import LoadFiles


class MeterSettings(LoadFiles):
    """The site's measured load, to set the run beside. It should hold the chargers alone."""

    fit: bool = setting(False, "", "Fit the power of each owner's car to it. It needs a log.")
