"""Any scenario or log as a Gymnasium environment."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...agents.policies.base import Policy
from ...agents.policies.view import LotView
from ...agents.records.decisions import Decision
from ...grid.basics.errors import InputError
from ...world.debugging.lot_display import lot_summary
from ...world.inputs.reading import read_inputs
from ...world.model import Simulation
from ...world.scenario.loading import ScenarioLike, load_scenario
from .encoding import CAR, HEAD, LARGEST, USUAL_SLOTS, Array, decisions, observe
from .registration import register
from .rendering import render_frame

try:
    import gymnasium
except ImportError:
    raise InputError('the environment needs Gymnasium: pip install "parkwatt[rl]".') from None
register()


class ExternalPolicy(Policy):
    """A policy that returns the decisions that the environment has stored in `chosen`."""

    steers_battery = True
    chosen: Sequence[Decision] = ()

    def decide_all(self, lots: Sequence[LotView]) -> Sequence[Decision]:
        return self.chosen


class LotEnv(gymnasium.Env[Array, Array]):
    """A Gymnasium environment in which an episode is one run, and a step is one of its steps.

    The reward is the change in the lots' profit, less `unmet_per_kwh` × the new unmet energy.

    Args:
        scenario: A name, a file or a `Scenario`.
        changes: Settings to change, as for `load_scenario`.
        slots: How many cars the agent controls at each lot. The default is the largest number of
            spaces of any lot, where a lot with unlimited spaces counts as 64.
        unmet_per_kwh: The cost of each kWh of unmet energy, in addition to the contract's terms.
        render_mode: `ansi` for a line of text on each lot, `human` to print it at every step, or
            `rgb_array` for a picture of the parked cars.

    Attributes:
        simulation: The episode's `Simulation`, whose `result()` is that of any run.
    """

    metadata = {"render_modes": ["ansi", "human", "rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike = "jozi",
        changes: Mapping[str, Any] | None = None,
        slots: int | None = None,
        unmet_per_kwh: float = 0.0,
        render_mode: str | None = None,
    ) -> None:
        if render_mode not in (None, *(modes := self.metadata["render_modes"])):
            raise InputError(f"render_mode must be one of {modes} or None, not {render_mode!r}.")
        self.render_mode = render_mode
        if slots is not None and slots < 1:
            raise InputError(f"slots must be at least 1, not {slots}.")
        self._inputs = read_inputs(load_scenario(scenario, changes))
        sites, self._unmet_per_kwh = self._inputs.sites, unmet_per_kwh
        self.slots = slots or max(site.spaces or USUAL_SLOTS for site in sites)
        seen = (len(sites), HEAD + self.slots * len(CAR))
        self.observation_space = gymnasium.spaces.Box(-LARGEST, LARGEST, seen, np.float32)
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(sites), self.slots + 1), np.float32)
        self._lots: Sequence[LotView] = ()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start a run. A seed gives the same drivers as `run` does with that seed."""
        super().reset(seed=seed)
        run_seed = int(self.np_random.integers(2**32)) if seed is None else seed
        self.simulation = Simulation(self._inputs, ExternalPolicy, run_seed)
        self._lots, self._total_reward = self.simulation.until_asked(), 0.0
        if self.render_mode == "human":
            self.render()
        return observe(self._lots, self.slots), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Apply an action until the next step begins."""
        if not self._lots:
            raise gymnasium.error.ResetNeeded("No episode is running. Call reset().")
        simulation = self.simulation
        assert isinstance(simulation.policy, ExternalPolicy)
        simulation.policy.chosen = decisions(action, self._lots, self.slots)
        self._lots = simulation.until_asked()
        if self.render_mode == "human":
            self.render()
        ledger, before = simulation.log.ledger(), self._total_reward
        info = {"profit": ledger.profit, "unmet_kwh": ledger.unmet_kwh}
        self._total_reward = info["profit"] - self._unmet_per_kwh * info["unmet_kwh"]
        if self._lots:
            return observe(self._lots, self.slots), self._total_reward - before, False, False, info
        nothing = np.zeros(self.observation_space.shape or (), np.float32)
        return nothing, self._total_reward - before, True, False, info

    def render(self) -> Any:
        """Show the lots as they are now, in the way that `render_mode` names."""
        if self.render_mode is None:
            return None
        if not hasattr(self, "simulation"):
            raise gymnasium.error.ResetNeeded("There is nothing to show yet. Call reset().")
        now = f"Hour {self.simulation.timeline.now_h:g}"
        if self.render_mode == "rgb_array":
            return render_frame(self._lots, self.slots, now)
        text = "\n".join([now, *map(lot_summary, self.simulation.lots.values())])
        if self.render_mode == "ansi":
            return text
        print(text)
        return None
