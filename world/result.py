"""The result that a run returns."""

from .explanations.answer import Answer, why
from .explanations.time_parsing import Moment
from .explanations.visit import Explanation, explain
from .outputs.logged_run import LoggedRun


class Result(LoggedRun):
    """A run's summary and its log. Each table is a pandas DataFrame, built on first use."""

    def explain(self, ev: str | int) -> Explanation:
        """Explain why one car's visit went as it did, and show its bill."""
        return explain(self, ev)

    def why(self, about: str, at: Moment | None = None) -> Answer:
        """Return the logged reasons for the `battery`, `price` or `level`, a lot or a busbar."""
        return why(self, about, at)
