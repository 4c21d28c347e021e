"""What goes on the page: headline figures, tables and pictures."""

import base64
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from ...world.explanations.steps import has_flows
from ...world.results.overview import Block, number, overview, routine_notes
from ...world.results.run import LoggedRun
from ..findings import overview as study_overview
from ..findings.comparison import Comparison
from ..findings.findings import SHARE
from ..findings.leaders import Leader, leaders
from ..plots import style
from ..plots.comparison import axis_label, plot_comparison
from ..plots.feeder import figure_size
from ..plots.meter import plot_meter
from ..plots.money import plot_money
from ..plots.outage import plot_outage
from ..plots.power import plot_power
from ..plots.selection import subject
from ..plots.stays import plot_charge, plot_stays
from .replay import replay_data

_WIDTH_IN = 10.5
_SHORT_KWH = 0.005  # less would be shown as 0.00
# Each metric of a comparison's headline, with whether more of it is better.
_CONTESTS = {"profit": True, "owners_cost": False, SHARE: True, "peak_import_kw": False}


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    detail: str


class Picture(NamedTuple):
    """A figure as a data URL."""

    url: str
    caption: str


def run_contents(result: LoggedRun, from_h: float | None) -> dict[str, Any]:
    """The variables of run.html."""
    calendar, lots = result.calendar, len(result.record["lots"])
    span = f"{calendar.horizon_h:g} h"
    if calendar.start:
        span = f"{calendar.describe(0)} to {calendar.describe(calendar.horizon_h)}"
    facts = [span, f"{calendar.step_minutes:g}-minute steps", f"seed {result.seed}"]
    return {
        "title": subject(result),
        "description": result.record["scenario"].get("description", ""),
        "facts": facts + [f"{lots:,} lots"] * (lots > 1),
        "tiles": list(_run_tiles(result)),
        "warnings": result.summary["warnings"],
        "notes": routine_notes(result.summary),
        "blocks": list(overview(result.summary, result.currency)),
        "replay": replay_data(result, from_h),
        "pictures": list(_run_pictures(result)),
    }


def _money(amount: float, currency: str) -> str:
    gap = "\N{NO-BREAK SPACE}" * currency[-1:].isalpha()
    return f"{'−' if round(amount, 2) < 0 else ''}{currency}{gap}{number(abs(amount))}"


def _run_tiles(result: LoggedRun) -> Iterator[Tile]:
    summary, money = result.summary, partial(_money, currency=result.currency)
    sessions, energy_kwh = summary["sessions"], summary["energy_kwh"]
    margin = f"energy margin {money(summary['energy_margin'])}"
    yield Tile("Profit", money(result.profit), margin)
    gained = f"for {number(energy_kwh['delivered'], 0)} kWh gained"
    yield Tile("Owners' cost", money(summary["owners_cost"]), gained)
    fates = {"turned away": sessions["turned_away"], "never came": sessions["no_show"]}
    missed = ", ".join(f"{n:,} {fate}" for fate, n in fates.items() if n)
    booked = f"of {sessions['total'] - sessions['stayed_away']:,} who booked" + (
        missed and f"; {missed}"
    )
    yield Tile("Served", f"{sessions['served']:,}", booked)
    if sessions["stayed_away"]:
        wanted = f"wanting {number(energy_kwh['stayed_away'], 0)} kWh"
        yield Tile("Stayed away", f"{sessions['stayed_away']:,}", wanted)
    if sessions["queued"]:
        wait = f"mean wait {number(60 * summary['mean_wait_h'], 1)} min over all served"
        yield Tile("Queued", f"{sessions['queued']:,}", wait)
    short = (result.visits["unmet_kwh"] >= _SHORT_KWH).sum()
    yield Tile("Left short", f"{short:,}", f"by {number(energy_kwh['unmet'], 1)} kWh in all")
    imported = f"{number(energy_kwh['imported'], 0)} kWh imported"
    yield Tile("Peak import", f"{number(summary['peak_import_kw'], 0)} kW", imported)
    if feeder := summary.get("feeder"):
        island = f"{number(energy_kwh['island'], 0)} kWh given to islands"
        yield Tile("Lost to outages", f"{number(feeder['ens_kwh'], 0)} kWh", island)


def _run_pictures(result: LoggedRun) -> Iterator[Picture]:
    caption = "Power from the grid (above zero) and to it (below), under the price."
    yield _picture(partial(plot_power, result), 4.2, caption)
    if "measured" in result.record:
        yield _picture(partial(plot_meter, result), 3.8, "The simulated load over the measured.")
    if len(result.visits):
        caption = "Each stay, coloured by where it kept to its booking."
        yield _picture(partial(plot_stays, result), 4.8, caption)
    if has_flows(result) and result.summary["sessions"]["served"]:
        caption = "The charge in each parked vehicle. Darker is fuller."
        yield _picture(partial(plot_charge, result), 4.6, caption)
    if lines := result.payments["line"].nunique():
        caption = "Bars to the right are income, and bars to the left are costs."
        yield _picture(partial(plot_money, result), 2.6 + 0.26 * lines, caption)
    if result.feeder and len(result.supply):
        caption = "The feeder when the lots gave most to an island, or else when most was dark."
        yield _picture(partial(plot_outage, result), figure_size(result.feeder)[1] + 0.8, caption)


def _picture(plot: Callable[..., Any], height_in: float, caption: str) -> Picture:
    """An SVG inside an img element, where it can run nothing. The browser sets its text."""
    figure = Figure((_WIDTH_IN, height_in), layout="constrained")
    plain: Any = {"svg.fonttype": "none", "svg.hashsalt": "parkwatt", "svg.image_inline": True}
    with matplotlib.rc_context(plain), style.quiet_fonts():
        plot(ax=figure.add_subplot())
        figure.savefig(svg := BytesIO(), format="svg", dpi=170, metadata={"Date": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return Picture(f"data:image/svg+xml;base64,{data}", caption)


def comparison_contents(study: Comparison) -> dict[str, Any]:
    """The variables of base.html."""
    runs = f"{study.runs:,} runs of each policy from" if study.runs > 1 else "one run each, with"
    swept = [f"{key} at {len(values)} values" for key, values in study.sweep.items()]
    intervals = " Figures are means ± 95% intervals." * (study.runs > 1)
    names = ", ".join(study.policies[:6]) + ("…" if len(study.policies) > 6 else "")
    whole = study.to_dict()
    contests = {m: list(leaders(study, m, _CONTESTS[m])) for m in _CONTESTS if m in study.metrics}
    where = [_who_wins_where(study, contests)] if study.sweep and contests else []
    return {
        "title": f"{study.name}: {names}",
        "description": f"Every policy meets the same drivers.{intervals}",
        "facts": [f"{runs} seed {study.seed}", *swept],
        "tiles": [_winner(study, metric, found) for metric, found in contests.items()],
        "warnings": study.warnings,
        "notes": routine_notes(whole),
        "blocks": [*where, *study_overview.overview(whole)],
        "pictures": list(_comparison_pictures(study)),
    }


def _contest(study: Comparison, metric: str) -> str:
    name = axis_label(metric, study.currency)[0]
    return f"{'Highest' if _CONTESTS[metric] else 'Lowest'} {name.lower()}"


def _winner(study: Comparison, metric: str, found: list[Leader]) -> Tile:
    """The best policy by one metric. In a sweep, that is judged at each point by itself."""
    if len(found) > 1:
        wins = Counter("a tie" if best.rivals else best.policy for best in found)
        counts = ", ".join(f"{name} at {count}" for name, count in wins.most_common())
        name = next(iter(wins)) if len(wins) == 1 else "It depends"
        return Tile(_contest(study, metric), name, f"{counts} of {len(found)} points (see Totals)")
    (best,) = found
    amount = {SHARE: f"{best.mean:.1%}", "peak_import_kw": f"{number(best.mean, 1)} kW"}
    detail = amount.get(metric) or _money(best.mean, study.currency)
    detail += f", delivering only {best.share:.0%}" if best.share is not None else ""
    detail += f"; not told apart from {', '.join(best.rivals)}" * bool(best.rivals)
    return Tile(_contest(study, metric), best.policy, detail)


def _who_wins_where(study: Comparison, contests: dict[str, list[Leader]]) -> Block:
    rows = [
        [
            at[0].point,
            *(" = ".join([b.policy, *b.rivals]) + " *" * (b.share is not None) for b in at),
        ]
        for at in zip(*contests.values(), strict=True)
    ]
    title = "Who wins where (= not told apart; * delivers less than another policy)"
    return Block(title, ["", *(_contest(study, metric) for metric in contests)], rows)


def _comparison_pictures(study: Comparison) -> Iterator[Picture]:
    metrics = [m for m in (*_CONTESTS, "energy_kwh.unmet", "feeder.ens_kwh") if m in study.metrics]
    height_in = 4.4 if study.sweep else 1.5 + 0.38 * len(study.policies)
    swept: list[str | None] = [*study.sweep] or [None]
    for metric in metrics:
        name = axis_label(metric, study.currency)[0]
        plot = partial(plot_comparison, study, metric)
        for over in swept if metric == "profit" else swept[:1]:
            caption = f"{name} under each policy" + (f", against {over}." if over else ".")
            yield _picture(partial(plot, over=over), height_in, caption)
        if metric == "profit" and len(study.policies) > 1:
            caption = (
                f"Profit less that of {study.policies[0]} on the same drivers. An interval that "
                "misses zero marks a difference that chance is unlikely to explain."
            )
            yield _picture(partial(plot, paired=True), height_in, caption)
