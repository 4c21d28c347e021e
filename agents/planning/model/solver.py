"""Solve a programme with HiGHS, using as few binary variables as the requested gap allows."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from ....grid.basics.arrays import Flags, Floats, Ints, weighted_sum
from ....grid.basics.errors import InputError
from .algebra import LinearExpression
from .programme import LinearProgramme
from .relaxation import Relaxation

ZERO = 1e-7
_OPTIMAL = highspy.HighsModelStatus.kOptimal
_PRESOLVE_ERRORS = highspy.HighsModelStatus.kPresolveError, highspy.HighsModelStatus.kPostsolveError
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)

# These heuristics take most of HiGHS's time, and are not needed once a dive has found a solution.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")


class Solution(NamedTuple):
    """The best values that were found (or None), and a proven upper bound on the objective.

    `stop_reason` says why the solver stopped early, if it did. `relaxed` holds the values of the
    linear relaxation, and `unrounded` those before any rounding to the minimum current. `binary`
    lists the exclusive pairs that needed a binary variable.
    """

    values: Floats | None
    objective: float
    bound: float
    stop_reason: str = ""
    relaxed: Floats | None = None
    unrounded: Floats | None = None
    binary: tuple[int, ...] = ()

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


class SemiContinuous(NamedTuple):
    """Variables that must be either 0 or at least some floor.

    Attributes:
        too_low: A function of all variables' values that marks the ones that break this rule.
        worth: The most that the objective may lose for each unit by which a variable is raised.
    """

    variables: Ints
    floors: Floats
    too_low: Callable[[Floats], Flags]
    worth: Floats


def relative_gap(objective: float, bound: float) -> float:
    """Return (bound − objective) / max(|bound|, |objective|), or 1 if either is unknown."""
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return 1.0
    short = bound - objective
    return short / max(abs(objective), abs(bound)) if short > 1e-6 else 0.0


def solve(
    programme: LinearProgramme,
    gap: float,
    time_limit_s: float,
    minimums: SemiContinuous | None = None,
    relaxed_pairs: int = 0,
) -> Solution:
    """Maximise until the gap is proven or the time limit is reached.

    1. The linear relaxation gives a bound. It may violate exclusive pairs, by using both sides.
    2. A dive fixes one side of each violated pair at 0, which gives a feasible solution.
    3. If the gap is still too large, those pairs get binary variables, and the steps repeat.
    4. The solution is rounded to `minimums`, which the bound ignores.

    The first `relaxed_pairs` pairs keep only their linear relaxation.
    """
    solver = _Solver(programme, gap, time.monotonic() + time_limit_s)
    solver.enforced[:relaxed_pairs] = False
    best = Solution(None, -math.inf, math.inf)
    while True:
        values, bound = solver.relax(best.values)
        relaxed = values if best.relaxed is None else best.relaxed
        best = best._replace(bound=min(best.bound, bound), relaxed=relaxed)
        dived = None if values is None else solver.dive(values)
        if dived is not None and (objective := solver.objective(dived)) > best.objective:
            best = best._replace(values=dived, objective=objective)
        if best.values is not None and best.gap <= gap:
            break
        if solver.stop_reason or not solver.tighten():
            best = best._replace(stop_reason=solver.stop_reason)
            break
    best = best._replace(binary=tuple(np.flatnonzero(solver.binary).tolist()))
    if best.values is None or not minimums:
        return best
    return _round_solution(solver, best, minimums)


def _round_solution(solver: "_Solver", best: Solution, minimums: SemiContinuous) -> Solution:
    """Round within the solution's capacity bands. If that costs much, also try higher bands."""
    assert best.values is not None
    found = [solver.rounded(best.values, minimums)]
    kept = -math.inf if found[0] is None else solver.objective(found[0])
    costly = relative_gap(kept, best.objective) > solver.gap
    stop_reason = best.stop_reason or solver.stop_reason
    if costly and solver.programme.band_indicators.size:
        if time.monotonic() < solver.deadline:
            upward = _Solver(solver.programme, solver.gap, solver.deadline, bands_up=True)
            found.append(upward.rounded(best.values, minimums))
            stop_reason = stop_reason or upward.stop_reason
        else:
            stop_reason = stop_reason or "time limit reached"
    rounded = max((v for v in found if v is not None), key=solver.objective, default=None)
    if rounded is None:
        return best._replace(stop_reason="the plan could not be rounded to the minimum current")
    return best._replace(
        values=rounded,
        objective=solver.objective(rounded),
        stop_reason=stop_reason,
        unrounded=best.values,
    )


class _Solver:
    """A programme that is loaded into HiGHS, with the pairs that need binary variables so far."""

    def __init__(
        self, programme: LinearProgramme, gap: float, deadline: float, *, bands_up: bool = False
    ) -> None:
        """With `bands_up`, a peak above the limit of a band is never pushed back below it."""
        self.bands, self.bands_up = np.isin(programme.pairs[0], programme.band_indicators), bands_up
        self.programme, self.gap, self.deadline = programme, gap, deadline
        self.relaxation = relaxation = Relaxation.of(programme)
        self.weights, self.constant = relaxation.weights, relaxation.constant
        self.binary = np.zeros(programme.pairs.shape[1], bool)
        self.ever_violated, self.enforced = self.binary.copy(), ~self.binary
        self.stop_reason = ""
        self.linear = self._load()

    def _load(self) -> highspy.Highs:
        highs, programme = highspy.Highs(), self.programme
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", self.gap / 2)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
        size = len(self.weights)
        highs.addVars(size, *self._bounds(programme.upper))
        highs.changeColsCost(size, np.arange(size, dtype=np.int32), self.weights)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        highs.changeObjectiveOffset(self.constant)
        _add_rows(highs, self.relaxation.matrix, self.relaxation.low, self.relaxation.high)
        return highs

    def _bounds(self, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper = self.programme.lower.copy(), upper.copy()
        lower[self.programme.unbounded], upper[self.programme.unbounded] = -np.inf, np.inf
        return lower, upper

    def _run(self, highs: highspy.Highs, grace_s: float = 0.0) -> Floats | None:
        left_s = max(self.deadline - time.monotonic(), grace_s, 1e-9)
        # The limit counts from the solver's first run, not from this one.
        highs.setOptionValue("time_limit", highs.getRunTime() + left_s)
        highs.run()
        if highs.getModelStatus() in _PRESOLVE_ERRORS:  # rare, and not the programme's fault
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            highs.run()
        if (status := highs.getModelStatus()) != _OPTIMAL:
            self.stop_reason = highs.modelStatusToString(status).lower()
        if highs.getInfo().primal_solution_status != _FEASIBLE:
            return None
        values = np.array(highs.getSolution().col_value)[: len(self.weights)]
        harmless = self.programme.pairs[:, self.relaxation.harmless]
        values[harmless] -= values[harmless].min(axis=0)
        return values

    def relax(self, incumbent: Floats | None) -> tuple[Floats | None, float]:
        """Solve with binary variables only for the chosen pairs. Return values and a bound."""
        if not len(self.weights):
            return np.empty(0), self.constant
        if not self.binary.any():
            # Many tolerances make the simplex method stall: it is four times slower from cold.
            stalls = self.programme.is_tolerance.sum() > 50
            self.linear.setOptionValue("solver", "ipm" if stalls else "choose")
            values = self._run(self.linear)
            self.linear.setOptionValue("solver", "choose")
            return values, math.inf if self.stop_reason else self.linear.getObjectiveValue()
        highs = self._with_binaries(incumbent)
        with _interruptible(highs):
            values = self._run(highs)
        bound = highs.getInfo().mip_dual_bound
        return values, bound if math.isfinite(bound) and values is not None else math.inf

    def _with_binaries(self, incumbent: Floats | None) -> highspy.Highs:
        highs = self._load()
        for heuristic in _HEURISTICS * (incumbent is not None):
            highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        upper = self.programme.upper
        size = len(self.weights)
        one, other = self.programme.pairs[:, self.binary]
        count = len(one)
        switch = np.arange(size, size + count, dtype=np.int32)
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsIntegrality(count, switch, np.ones(count, np.uint8))
        # one ≤ its bound × switch, and other ≤ its bound × (1 − switch)
        weights = np.concatenate([np.ones(2 * count), -upper[one], upper[other]])
        places = np.tile(np.arange(2 * count), 2), np.concatenate([one, other, switch, switch])
        highs_of_rows = np.concatenate([np.zeros(count), upper[other]])
        _add_rows(highs, csr_array((weights, places)), np.full(2 * count, -np.inf), highs_of_rows)
        if incumbent is not None:
            start = highspy.HighsSolution()
            start.col_value = np.concatenate([incumbent, incumbent[one] > ZERO]).tolist()
            highs.setSolution(start)
        return highs

    def objective(self, values: Floats) -> float:
        return float(weighted_sum(values, self.weights) + self.constant)

    def dive(self, values: Floats, upper: Floats | None = None) -> Floats | None:
        """Fix the smaller side of each violated pair and solve again, until none is violated.

        `upper` replaces the programme's upper bounds.
        """
        programme = self.programme
        upper, weights = programme.upper if upper is None else upper, self.weights
        settled = np.zeros_like(self.binary)
        while (violated := self._violations(values) & (~settled | programme.is_tolerance)).any():
            settle = violated | self.binary  # keep what the binaries chose
            if settled.any():  # a second round: keep violations from moving to other pairs in use
                in_use = values[programme.pairs].max(axis=0) > ZERO
                settle |= in_use & self.enforced & ~programme.is_split & ~self.relaxation.harmless
            for chosen, guide in self._attempts(settle & ~settled, violated & ~settled, values):
                tried = self._settle(chosen, violated & settled, guide, upper, weights)
                if (solved := self._solve_with(*tried)) is not None:
                    break
            else:
                return None
            values, (upper, weights), settled = solved, tried, settled | chosen
        return self._with_exact_accounts(values)

    def _attempts(
        self, wanted: Flags, needed: Flags, values: Floats
    ) -> Iterator[tuple[Flags, Floats]]:
        """Yield the pairs to fix, and the values that choose their sides, for each attempt.

        Later pairs depend on earlier ones, so their larger side is less likely to be right. Each
        attempt therefore fixes fewer pairs. The last fixes only the first pair, the other way
        round.
        """
        yield wanted, values
        count = needed.sum() // (1 if (wanted != needed).any() else 2)
        while count:
            yield needed & (needed.cumsum() <= count), values
            count //= 2
        first = needed & (needed.cumsum() == 1)
        swapped, pair = values.copy(), self.programme.pairs[:, first]
        swapped[pair] = values[pair[::-1]]
        yield first, swapped

    def _settle(
        self, which: Flags, again: Flags, values: Floats, upper: Floats, weights: Floats
    ) -> tuple[Floats, Floats]:
        """Return the upper bounds and the objective's weights that fix one side of some pairs."""
        programme, upper, weights = self.programme, upper.copy(), weights.copy()
        self._close_lesser(which & ~programme.is_split, values, upper, weights)
        self._choose_signs(which & programme.is_split, values, weights)
        # A value that exceeded its tolerance in spite of the penalty is charged in full.
        forgiven, charged = programme.pairs[:, again]
        upper[forgiven], weights[charged] = 0.0, self.weights[charged]
        return upper, weights

    def _solve_with(self, upper: Floats, weights: Floats) -> Floats | None:
        """Solve the relaxation again, starting from its last solution."""
        columns = np.arange(len(upper), dtype=np.int32)
        self.linear.changeColsBounds(len(upper), columns, *self._bounds(upper))
        self.linear.changeColsCost(len(weights), columns, weights)
        # Stopping now would throw away all the work, so the dive may overrun a little.
        stop_reason, values = self.stop_reason, self._run(self.linear, grace_s=5.0)
        if self.stop_reason == "infeasible":  # the wrong sides were closed
            self.stop_reason = stop_reason
        return values

    def rounded(self, values: Floats, minimums: SemiContinuous) -> Floats | None:
        """Return a solution near this one in which no variable is between 0 and its floor.

        A variable that is too low is first rewarded for rising to its floor. If it is still too
        low after that, it is fixed at 0. The other variables are solved again each time.

        The capacity bands stay as they were chosen, unless `bands_up` is set. The relaxation
        makes a higher band look barely used, so a new dive would close it at any cost in energy.
        """
        upper, raised = self.programme.upper.copy(), np.zeros(len(minimums.variables), bool)
        self.tighten()
        if not self.bands_up:
            self._close_lesser(self.bands, values, upper, self.weights.copy())
        solved: Floats | None = values
        while solved is not None and (too_low := minimums.too_low(solved)).any():
            upper[minimums.variables[too_low & raised]] = 0.0
            self._reward_floors(minimums, too_low & ~raised)
            raised |= too_low
            solved = self._solve_with(upper, self.weights)
            solved = None if solved is None else self.dive(solved, upper)
        return solved

    def _reward_floors(self, minimums: SemiContinuous, which: Flags) -> None:
        """Add a penalised deficit ≥ floor − variable for each of the marked variables."""
        first, count, floors = self.linear.getNumCol(), which.sum(), minimums.floors[which]
        deficits = np.arange(first, first + count, dtype=np.int32)
        self.linear.addVars(count, np.zeros(count), floors)
        self.linear.changeColsCost(count, deficits, -minimums.worth[which])
        sums = LinearExpression.of(minimums.variables[which]) + LinearExpression.of(
            deficits.astype(np.intp)
        )
        _add_rows(self.linear, sums.matrix(first + count), floors, np.full(count, np.inf))

    def _close_lesser(self, which: Flags, values: Floats, upper: Floats, weights: Floats) -> None:
        programme = self.programme
        one, other = programme.pairs[:, which]
        # A tolerance and a charge differ in size, so they are compared as shares of their bounds.
        scale = np.where(
            programme.is_tolerance[which], programme.upper[one] / programme.upper[other], 1
        )
        greater = values[one] >= values[other] * scale
        if self.bands_up:
            greater |= self.bands[which] & (values[one] > 10 * ZERO)
        # It may be impossible to stay within a tolerance, so exceeding it is only penalised.
        penalised = greater & programme.is_tolerance[which]
        upper[np.where(greater, other, one)[~penalised]] = 0.0
        weights[other[penalised]] *= 1000

    def _choose_signs(self, which: Flags, values: Floats, weights: Floats) -> None:
        """Reward either the whole of each signed value or none of it.

        Forcing a sign could make the programme infeasible. This forbids nothing, and never counts
        more than the value's positive part is worth.
        """
        above, below = self.programme.pairs[:, which]
        weights[above] *= values[above] >= values[below]
        weights[below] = -weights[above]

    def _with_exact_accounts(self, values: Floats) -> Floats:
        """Set the pairs that only count money to their true values, which violate nothing."""
        programme = self.programme
        is_split = programme.pairs[:, programme.is_split]
        values[is_split] -= values[is_split].min(axis=0)
        forgiven, charged = programme.pairs[:, programme.is_tolerance]
        within = values[charged] <= programme.upper[forgiven] + 10 * ZERO
        values[forgiven] = np.maximum(values[forgiven], values[charged] * within)
        values[charged] *= ~within
        return values

    def _violations(self, values: Floats) -> Flags:
        violations = (values[self.programme.pairs].min(axis=0) > 10 * ZERO) & self.enforced
        self.ever_violated |= violations
        return violations

    def tighten(self) -> bool:
        """Give binary variables to the pairs that were violated. Return whether any are new."""
        new = (self.ever_violated & ~self.binary).any()
        self.binary |= self.ever_violated
        return bool(new)


@contextmanager
def _interruptible(highs: highspy.Highs) -> Iterator[None]:
    """Let Ctrl-C stop a long solve. Python would otherwise handle the signal only afterwards."""
    usual = signal.getsignal(signal.SIGINT)
    if usual is not signal.default_int_handler or current_thread() is not main_thread():
        yield
        return
    # HiGHS swallows an exception raised in its callback, so the signal is only noted there.
    pressed: list[int] = []
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt() if pressed else None)
    signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        raise KeyboardInterrupt


def _add_rows(highs: highspy.Highs, matrix: csr_array, low: Floats, high: Floats) -> None:
    terms = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    if highs.addRows(len(low), low, high, *terms) == highspy.HighsStatus.kError:
        raise InputError("a price or size is too large for the solver. Check the scenario's units.")
