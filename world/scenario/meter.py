"""The [meter] table of a scenario."""

from ...grid.basics.settings import setting
from ..readers.columns.options import LoadFiles


class MeterSettings(LoadFiles):
    """The site's measured load, to compare with the run. It should measure only the chargers."""

    fit: bool = setting(
        False,
        "",
        "Whether to fit the charging power of each owner's car to the meter. It needs a charging "
        "log.",
    )
