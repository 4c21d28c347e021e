"""One car's visit in full: what was booked, what happened in each step, and the bill."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...agents.records.payment import owner_account
from ...grid.basics.calendar import Calendar, format_duration
from ...grid.basics.errors import InputError
from ..outputs.logged_run import RunLike, opened
from ..outputs.overview import number
from ..outputs.page import WIDTH, Page, Part, Table, as_text, filled_table
from .formatting import alias, figure, full_ev_id, kwh, moment, score
from .steps import TINY, car_steps, public_steps, with_ratings
from .story import VisitStory, build_stories, decisions_table

# Hourly steps are shown one by one, up to this many.
MAX_SINGLE_STEPS = 36
_MIN_WHY_WIDTH = 24  # characters
_DECLARED = ("arrival_h", "departure_h", "arrival_kwh", "target_kwh", "battery_kwh")
_MEASURED = ("final_kwh", "charged_kwh", "discharged_kwh", "rating_kw", "waited_h", "wear_cost")


@dataclass(frozen=True, repr=False, eq=False)
class Explanation(Page, VisitStory):
    """The explanation of one visit. It prints as text, and shows as tables in a notebook.

    Attributes:
        headline: The answer in a sentence or two.
        causes: The parts of `shortfall_kwh`, largest first.
        deeds: The owner's actions, such as deviating from the booking or queueing, and why.
        booked: What the owner declared; NaN where they did not say.
        actual: What the lot measured.
        steps: Each step's price, score, rank, cut-off, power, limit and reason.
        bill: The payments of this visit, negative where the owner pays. They sum to `balance`.
        visits: The balance of each of this owner's visits. They sum to `owner_balance`.
    """

    lot: str
    charger: str
    policy: str
    booked: dict[str, float]
    actual: dict[str, float]
    steps: pd.DataFrame
    visits: dict[str, float]
    notes: list[str]
    currency: str
    _calendar: Calendar

    @property
    def owner_balance(self) -> float:
        """What the owner received less what they paid, over the whole run."""
        return sum(self.visits.values())

    def to_dict(self) -> dict[str, Any]:
        """Return the explanation as lists and dicts."""
        return {
            **{name: value for name, value in vars(self).items() if not name.startswith("_")},
            "causes": [cause._asdict() for cause in self.causes],
            "deeds": [deed._asdict() for deed in self.deeds],
            "decisions": [decision._asdict() for decision in self.decisions],
            "bill": [line._asdict() for line in self.bill],
            "steps": self.steps.to_dict("records"),
            "owner_balance": self.owner_balance,
        }

    def text(self, every_step: bool = False) -> str:
        """Return the printed text. With `every_step`, similar steps are not merged."""
        return as_text(self._parts(every_step))

    def _parts(self, every_step: bool = False) -> Iterator[Part]:
        yield self.headline
        if len(self.causes) > 1:
            rows = [(kwh(cause.energy_kwh), f"because {cause.text}") for cause in self.causes]
            rows.append((kwh(self.shortfall_kwh), "in all"))
            yield Table("Causes of the shortfall", ("short by", ""), rows, "><")
        if self.deeds:
            rows = [(moment(self._calendar, d.time_h, "%a %H:%M"), d.text) for d in self.deeds]
            yield Table("What the owner did", ("", ""), rows, "><")
        if self.outcome != "stayed_away":
            yield self._booking()
        if len(self.steps):
            few = len(self.steps) <= MAX_SINGLE_STEPS and self._calendar.step_minutes >= 60
            yield from self._step_tables(merge=not (every_step or few))
        if self.decisions:
            yield decisions_table(self.decisions, self._calendar)
        if self.notes:
            yield " ".join(self.notes)
        yield self._bill()
        if len(self.visits) > 1:
            evs = ", ".join(map(alias, list(self.visits)[:8])) + ", …" * (len(self.visits) > 8)
            total = f"{self.currency}{number(abs(self.owner_balance), 4)}"
            verb = "receives" if self.owner_balance > 0 else "pays"
            yield f"Over {len(self.visits)} visits ({evs}), owner {self.owner} {verb} {total}."

    def _booking(self) -> Table:
        def energy(value: float) -> str:
            return "" if math.isnan(value) else kwh(value)

        def row(label: str, key: str, less: str = "", more: str = "") -> tuple[str, ...]:
            declared, real = self.booked.get(key, math.nan), self.actual[key]
            timed, gap = key.endswith("_h"), real - declared
            show = (lambda h: moment(self._calendar, h)) if timed else energy
            size = (format_duration if timed else kwh)(abs(gap)) if abs(gap) > 1e-3 else ""
            silent = "not declared" if key in self.booked else ""
            off = f"{size} {more if gap > 0 else less}" if size else ""
            return label, show(declared) or silent, show(real), off

        rows = [
            row("arrival", "arrival_h", "early", "late"),
            row("departure", "departure_h", "early", "late"),
            row("battery", "battery_kwh", "less", "more"),
            row("charge on arrival", "arrival_kwh", "less", "more"),
            row("target", "target_kwh", "less", "more"),
        ]
        if self.actual["waited_h"] > 0:
            moved = "the booking moved too" * (self.outcome != "turned_away")
            rows.insert(0, ("queued", "", format_duration(self.actual["waited_h"]), moved))
        if self.outcome in ("served", "parked"):
            on = f"on {self.charger}" if self.charger else ""
            rows.append(("charging power", "", f"{number(self.actual['rating_kw'])} kW", on))
            rows.append(row("charged at the plug", "charged_kwh"))
            if self.actual["discharged_kwh"]:
                rows.append(row("discharged at the plug", "discharged_kwh"))
            when = "on leaving" if self.outcome == "served" else "now"
            rows.append(row(f"charge {when}", "final_kwh"))
        header = ("", "booked", "actual", "")
        return Table(f"Booking at {self.lot}, by owner {self.owner}", header, rows, "<>><")

    def _step_tables(self, merge: bool) -> Iterator[Table]:
        """Yield the table of steps, split in two if the reasons would have too little room."""
        steps = self.steps
        unlike = (steps[["why", "limit"]] != steps[["why", "limit"]].shift()).any(axis=1)
        runs = [run for _, run in steps.groupby(unlike.cumsum() if merge else steps.index)]

        def each(cell: Callable[[pd.DataFrame], str]) -> list[str]:
            return [cell(run) for run in runs]

        def mean(name: str, digits: int = 2) -> list[str]:
            return each(lambda run: figure(_mean(run, name), digits))

        digits = _digits(steps)
        merged = len(runs) < len(steps)
        cut = ((steps["requested_kw"] - steps["power_kw"]).abs() > TINY).any()
        columns = {
            "from": each(lambda run: moment(self._calendar, run["start_h"].min(), "%a %H:%M")),
            "steps": each(lambda run: str(len(run))) if merged else [],
            "price": mean("buy_per_kwh", 3),
            "score": each(lambda run: _span(run["score"], digits)),
            "rank": each(_rank),
            "cut-off": each(lambda run: _span(run["cutoff"], digits)),
            "asked kW": mean("requested_kw") if cut else [],
            "kW": mean("power_kw"),
            "kWh after": each(lambda run: figure(run["stored_kwh"].iloc[-1])),
            "limit": each(lambda run: run["limit"].iloc[0]),
            "why": each(lambda run: run["why"].iloc[0]),
        }
        title = (
            f"Steps under {self.policy}"
            + " (similar steps are merged and show their means)" * merged
        )
        widths = [max(map(len, [name, *cells])) for name, cells in columns.items() if any(cells)]
        if sum(widths[:-1]) + 2 * len(widths) + min(widths[-1], _MIN_WHY_WIDTH) <= WIDTH:
            yield filled_table(title, columns, ("from", "limit", "why"))
            return
        ranking = {name: columns.pop(name) for name in ("price", "score", "rank", "cut-off")}
        ranking = {"from": columns["from"], **ranking, "limit": columns.pop("limit")}
        yield filled_table(title, columns, ("from", "why"))
        yield filled_table("Prices, scores and limits in those steps", ranking, ("from", "limit"))

    def _bill(self) -> Part:
        if not self.bill:
            is_open = self.outcome in ("parked", "expected", "queueing")
            return "Nothing was billed yet." if is_open else "Nothing was billed."

        def sides(amount: float) -> tuple[str, str]:
            return (number(-amount, 4), "") if amount < 0 else ("", number(amount, 4))

        rows = [(p.line.replace("_", " "), p.working, *sides(p.amount)) for p in self.bill]
        rows.append(("balance", "", *sides(self.balance)))
        title = f"Bill ({self.currency})" if self.currency else "Bill"
        return Table(title, ("", "", "owner pays", "receives"), rows, "<<>>")


def _mean(run: pd.DataFrame, name: str) -> float:
    hours = run["end_h"] - run["start_h"]
    return (run[name] * hours).sum(min_count=1) / hours.sum()


def _digits(steps: pd.DataFrame) -> int:
    """Return four, or as many digits as are needed to distinguish each score from its cut-off."""
    pairs = steps.loc[steps["score"] != steps["cutoff"], ["score", "cutoff"]].dropna().to_numpy()
    return next((n for n in range(4, 9) if all(score(a, n) != score(b, n) for a, b in pairs)), 9)


def _span(values: pd.Series, digits: int) -> str:
    low, high = score(values.min(), digits), score(values.max(), digits)
    return low if low == high else f"{low} to {high}"


def _rank(run: pd.DataFrame) -> str:
    rank, plugged = _span(run["rank"], 9), run["plugged"]
    return f"{rank} of {plugged.max()}" if rank.isdecimal() and plugged.nunique() == 1 else rank


def explain(run: RunLike, ev: str | int) -> Explanation:
    """Explain one car's visit, from the log of a result or of the folder it was saved in."""
    result = opened(run)
    visits = result.visits
    if str(ev) not in (evs := dict.fromkeys(visits["ev"])):
        if (result.events["ev"] == str(ev)).any():
            raise InputError(
                f"car {ev} has not left yet. Continue the run, or use Stepper.explain."
            )
        if len(owned := visits["ev"][visits["owner"] == str(ev)]):
            raise InputError(
                f"{ev!r} is an owner, not a visit. Try one of the visits {', '.join(owned[:5])}."
            )
    cars = with_ratings(result, visits[visits["ev"] == (ev := full_ev_id(ev, evs))])
    steps, car = car_steps(result, cars), cars.iloc[0]
    story = build_stories(result, cars, steps)[ev]
    came = story.outcome in ("served", "parked", "turned_away")
    actual = {name: float(car[name]) if came else math.nan for name in _DECLARED + _MEASURED}
    if story.outcome == "turned_away":
        actual["departure_h"] = math.nan
    return Explanation(
        **vars(story),
        lot=car["lot"],
        charger=car["charger"],
        policy=result.policy,
        booked={name: float(car[f"declared_{name}"]) for name in _DECLARED},
        actual=actual,
        steps=public_steps(steps),
        visits=_balances(
            result.payments, visits["ev"][visits["owner"] == story.owner], story.owner
        ),
        notes=list(_notes(car, steps, result.record["scenario"].get("log"), result.calendar)),
        currency=result.currency,
        _calendar=result.calendar,
    )


def _balances(payments: pd.DataFrame, evs: pd.Series, owner: str) -> dict[str, float]:
    account = owner_account(owner)
    signs = (payments["payee"] == account).astype(float) - (payments["payer"] == account)
    by_visit = (payments["amount"] * signs)[signs != 0].groupby(payments["ev"]).sum()
    return by_visit.reindex(evs, fill_value=0.0).to_dict()


def _notes(car: pd.Series, steps: pd.DataFrame, log: str, calendar: Calendar) -> Iterator[str]:
    if car["outcome"] not in ("served", "parked"):
        return
    if not car["allows_v2g"]:
        yield "Its owner did not allow the car to be discharged."
    first = moment(calendar, car["first_h"]) if car["first_h"] < math.inf else "the run's end"
    if car["first_h"] >= car["departure_h"] and car["first_h"] > car["arrival_h"]:
        yield f"It left before the first step boundary ({first}), so no policy ever saw it."
        return
    if (waited_h := car["first_h"] - car["arrival_h"]) > TINY:
        waited = format_duration(waited_h)
        yield f"No power can flow for the {waited} before its first step, at {first}."
    if log == "events":
        yield 'This run logged no steps. To see them, repeat it with log = "full".'
    elif log == "moving" and steps["cutoff"].notna().any():
        yield 'Ranks, and the scores of idle steps, are kept only with log = "full".'
    elif steps["score"].notna().any():
        yield "The highest score is served first. The cut-off is the lowest that got any power."
    elif len(steps):
        yield "The policy set this car's power without giving it a score."
