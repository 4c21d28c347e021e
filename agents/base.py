"""Mesa's agent, without the leak of Mesa 3.3."""

import itertools
from collections.abc import Iterator

import mesa


class _IdsOnTheModel:
    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return vars(model).setdefault("_agent_ids", itertools.count(1))


class Agent(mesa.Agent):
    """Mesa 3.3 counts IDs in a class-level dict keyed by model, which keeps every model alive."""

    _ids = _IdsOnTheModel()
