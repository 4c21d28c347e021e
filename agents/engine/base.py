"""Mesa's agent and model, fit for hundreds of thousands of short lives."""

import itertools
from collections.abc import Iterator
from typing import Any

import mesa


class _IdsOnTheModel:
    def __getitem__(self, model: "Model") -> Iterator[int]:
        return model._agent_ids


class Agent(mesa.Agent):
    """Mesa 3.3 counts IDs in a class-level dict keyed by model, which keeps every model alive."""

    _ids = _IdsOnTheModel()


class Model(mesa.Model):
    """Enters agents in Mesa's sets only when somebody looks at those sets.

    Most owners come and go unobserved, and entering them costs up to a tenth of a run.
    """

    def __init__(self, **options: Any) -> None:
        self._unlisted: dict[mesa.Agent, None] = {}
        self._agent_ids = itertools.count(1)
        super().__init__(**options)

    def register_agent(self, agent: mesa.Agent) -> None:
        self._unlisted[agent] = None

    def deregister_agent(self, agent: mesa.Agent) -> None:
        if agent in self._unlisted:
            del self._unlisted[agent]
        else:
            super().deregister_agent(agent)

    def _listed(self, name: str) -> Any:
        unlisted, self._unlisted = self._unlisted, {}
        for agent in unlisted:
            super().register_agent(agent)
        return getattr(super(), name)

    agents = property(lambda self: self._listed("agents"))
    agent_types = property(lambda self: self._listed("agent_types"))
    agents_by_type = property(lambda self: self._listed("agents_by_type"))
