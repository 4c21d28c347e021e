"""The contents of a comparison's report."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

from ...world.outputs.overview import money, number, routine_notes
from ...world.outputs.page import Table
from ..comparison import overview as study_overview
from ..comparison.best_policies import BestPolicy, best_policies
from ..comparison.figures import axis_label, plot_comparison
from ..comparison.metric_arrays import SHARE
from ..comparison.result import Comparison
from .parts import Picture, Tile, picture

# The metrics in the headline tiles, and whether a higher value is better.
_HIGHER_IS_BETTER = {"profit": True, "owners_cost": False, SHARE: True, "peak_import_kw": False}


def comparison_contents(study: Comparison) -> dict[str, Any]:
    """Return the variables of base.html for a comparison."""
    runs = f"{study.runs:,} runs of each policy from" if study.runs > 1 else "one run each, with"
    swept = [f"{key} at {len(values)} values" for key, values in study.sweep.items()]
    intervals = " The figures are means ± 95% confidence intervals." * (study.runs > 1)
    names = ", ".join(study.policies[:6]) + ("…" if len(study.policies) > 6 else "")
    summary = study.to_dict()
    best_by_metric = {
        m: list(best_policies(study, m, _HIGHER_IS_BETTER[m]))
        for m in _HIGHER_IS_BETTER
        if m in study.metrics
    }
    where = [_best_by_point_table(study, best_by_metric)] if study.sweep and best_by_metric else []
    return {
        "title": f"{study.name}: {names}",
        "description": f"Every policy is run with the same drivers.{intervals}",
        "facts": [f"{runs} seed {study.seed}", *swept],
        "tiles": [_best_tile(study, metric, found) for metric, found in best_by_metric.items()],
        "warnings": study.warnings,
        "notes": routine_notes(summary),
        "blocks": [*where, *study_overview.overview(summary)],
        "pictures": list(_comparison_pictures(study)),
    }


def _best_label(study: Comparison, metric: str) -> str:
    name = axis_label(metric, study.currency)[0]
    return f"{'Highest' if _HIGHER_IS_BETTER[metric] else 'Lowest'} {name.lower()}"


def _best_tile(study: Comparison, metric: str, found: list[BestPolicy]) -> Tile:
    """Make the tile of the best policy by one metric, judged at each point of a sweep."""
    if len(found) > 1:
        wins = Counter("a tie" if best.ties else best.policy for best in found)
        counts = ", ".join(f"{name} at {count}" for name, count in wins.most_common())
        name = next(iter(wins)) if len(wins) == 1 else "Varies"
        detail = f"{counts} of {len(found)} points (see Totals)"
        return Tile(_best_label(study, metric), name, detail)
    (best,) = found
    amount = {SHARE: f"{best.mean:.1%}", "peak_import_kw": f"{number(best.mean, 1)} kW"}
    detail = amount.get(metric) or money(best.mean, study.currency)
    detail += f", delivering only {best.share:.0%}" if best.share is not None else ""
    detail += f"; statistically tied with {', '.join(best.ties)}" * bool(best.ties)
    return Tile(_best_label(study, metric), best.policy, detail)


def _best_by_point_table(study: Comparison, best_by_metric: dict[str, list[BestPolicy]]) -> Table:
    rows = [
        [
            at[0].point,
            *(" = ".join([b.policy, *b.ties]) + " *" * (b.share is not None) for b in at),
        ]
        for at in zip(*best_by_metric.values(), strict=True)
    ]
    title = (
        "The best policy at each point (= statistically tied; * delivers less energy than another "
        "policy)"
    )
    return Table(title, ["", *(_best_label(study, metric) for metric in best_by_metric)], rows)


def _comparison_pictures(study: Comparison) -> Iterator[Picture]:
    metrics = [
        m for m in (*_HIGHER_IS_BETTER, "energy_kwh.unmet", "feeder.ens_kwh") if m in study.metrics
    ]
    height_in = 4.4 if study.sweep else 1.5 + 0.38 * len(study.policies)
    swept: list[str | None] = [*study.sweep] or [None]
    for metric in metrics:
        name = axis_label(metric, study.currency)[0]
        plot = partial(plot_comparison, study, metric)
        for over in swept if metric == "profit" else swept[:1]:
            caption = f"{name} under each policy" + (f", against {over}." if over else ".")
            yield picture(partial(plot, over=over), height_in, caption)
        if metric == "profit" and len(study.policies) > 1:
            caption = (
                f"The difference in profit from {study.policies[0]}, with the same drivers. If an "
                "interval does not include zero, the difference is unlikely to be chance."
            )
            yield picture(partial(plot, paired=True), height_in, caption)
        for key, values in study.sweep.items() if metric == "profit" else ():
            if key in study.sweep_differences["setting"].array:
                caption = f"The difference in profit from {key}={values[0]}, on the same seeds."
                yield picture(partial(plot, paired=key), height_in, caption)
