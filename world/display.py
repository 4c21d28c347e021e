"""A result as tables in a notebook."""

from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from .result import Result


def result_html(result: "Result") -> str:
    """The summary."""
    return pd.Series(result.metrics).to_frame("value").to_html()
