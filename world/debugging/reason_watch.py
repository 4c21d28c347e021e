"""Detect when the cause of a decision changes in a running simulation."""

from ...agents.records.reasons import Reason
from ..explanations.topics import Topic
from ..model import Simulation


def current_reasons(simulation: Simulation) -> list[Reason]:
    """Return the reasons for the current decisions."""
    step_start_h = simulation.grid.offer.start_h
    spans = simulation.journal.reasons.open_spans()
    return [span.reason for span in spans if span.end_h > step_start_h]


class ReasonWatch:
    """A watch on the logged causes of one topic, such as the battery."""

    def __init__(self, topic: Topic, simulation: Simulation) -> None:
        self.topic = topic
        self._causes: set[tuple[str | None, str, str]] = set()
        self.change(simulation)

    def change(self, simulation: Simulation) -> str:
        """Return the text of the reasons if their causes have changed, or else an empty string."""
        reasons = [given for given in current_reasons(simulation) if self.topic.covers(given)]
        before, self._causes = self._causes, {(r.lot, r.subject, r.cause) for r in reasons}
        if before == self._causes:
            return ""
        lots = {lot for lot, _, _ in before ^ self._causes}
        reasons.sort(key=lambda given: given.source not in ("lot", "grid"))
        if texts := [given.text for given in reasons if given.lot in lots or given.lot is None]:
            return " ".join(texts)
        if self.topic.kind == "busbar":
            return f"The grid supplies {self.topic.label} again."
        return f"The last reason for {self.topic.label} no longer applies."
