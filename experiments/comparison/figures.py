"""Plots that compare policies, with 95% confidence intervals."""

import os
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...grid.basics.errors import InputError, did_you_mean
from ...world.outputs.overview import number
from ..plots import style
from .result import Comparison

_NAMES = {
    "owners_cost": "owners' cost",
    "delivered_share": "share of the energy delivered",
    "bill.total": "bill",
    "bill.energy": "bill for energy",
    "bill.demand": "demand charges",
    "co2_kg": "CO₂",
    "peak_import_kw": "instantaneous peak import",
    "step_minutes": "length of a step",
    "lots.charger_kw": "charger power",
    "sessions.scale": "sessions, as a multiple of the log's",
    "lots.v2g": "V2G",
    "lots.v2v": "V2V",
    "energy_kwh.unmet": "unmet energy",
    "energy_kwh.v2v": "energy from car to car",
    "feeder.ens_kwh": "energy not supplied",
}
_UNITS = {"kwh": "kWh", "kw": "kW", "h": "h", "minutes": "min", "s": "s", "kg": "kg", "pu": "pu"}
_TABLES = ("lots.", "population.", "behaviour.", "prices.", "contract.", "lines.")
_MONEY = {"profit", "margin", "cost", "lines", "balances", "bill"}
_MOST_DOTS = 300


def plot_comparison(
    comparison: Comparison | str | os.PathLike[str],
    metric: str = "profit",
    *,
    paired: bool | str = False,
    over: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each policy's mean of `metric`, or with `paired` its difference from the first policy.

    A sweep is drawn as lines along the setting `over`, which is the first swept setting by default.
    If `paired` names a swept setting, the differences are from that setting's first value. If there
    is only one policy, `paired=True` means the setting on the x axis.
    """
    study = Comparison.load(comparison) if isinstance(comparison, str | os.PathLike) else comparison
    _check(study, metric, paired, over)
    if paired is True and len(study.policies) == 1:
        paired = over or next(key for key, values in study.sweep.items() if len(values) > 1)
    if isinstance(paired, str):
        estimates = study.sweep_differences[study.sweep_differences["setting"] == paired]
        baseline, over = f"{paired}={study.sweep[paired][0]}", over or paired
    else:
        estimates, baseline = study.differences if paired else study.summary, study.policies[0]
    estimates = estimates[estimates["metric"] == metric]
    name, label = axis_label(metric, study.currency)
    if paired:
        label = f"{label}, difference from {baseline}"
    if study.sweep:
        ax = style.axes(ax, (8, 4.2))
        key = _draw_sweep(ax, study, estimates, over or next(iter(study.sweep)))
        axis: Any = ax.yaxis
    else:
        ax = style.axes(ax, (8, 1.6 + 0.42 * estimates["policy"].nunique()), grid="x")
        key = _draw_policies(ax, estimates, _samples(study, metric, bool(paired)))
        axis = ax.xaxis
    axis.set_label_text(
        style.wrapped(style.literal(label), 170 if style.is_narrow(ax) else 600, 7.5)
    )
    axis.set_major_formatter(style.thousands)
    if paired:
        (ax.axhline if study.sweep else ax.axvline)(0, color=style.GREY, linewidth=0.8)
    runs = f"means of {study.runs:,} runs, 95% intervals" if study.runs > 1 else "one run"
    style.heading(ax, f"{name}{', paired' if paired else ''}: {study.name}, {runs}", key)
    return ax


def _check(study: Comparison, metric: str, paired: bool | str, over: str | None) -> None:
    if not isinstance(study, Comparison):
        raise InputError(
            f"plot_comparison needs a Comparison or its folder, not a {type(study).__name__}."
        )
    if not study.metrics:
        raise InputError("no run of this study has finished, so there is nothing to draw.")
    if metric not in study.metrics:
        hint = did_you_mean(metric, sorted(study.metrics, key=len))  # totals before single lots
        raise InputError(f"the comparison has no metric {metric!r}. {hint}")
    if paired and len(study.policies) < 2 and study.sweep_differences.empty:
        raise InputError("a plot of differences needs at least two policies, or a sweep.")
    for key in (over, paired):
        if isinstance(key, str) and key not in study.sweep:
            raise InputError(
                f"the setting {key!r} was not swept. The swept settings are: "
                f"{', '.join(study.sweep) or 'none'}."
            )


def axis_label(key: str, currency: str) -> tuple[str, str]:
    """Return a readable name for a dotted metric or setting, without and with its unit."""
    lot = ""
    of_site = key.startswith(("lots.battery.", "lots.solar.", "lots.building."))
    if key.startswith("lots.") and key.count(".") > 1 and not of_site:
        _, lot, key = key.split(".", 2)  # a lot's name says nothing about the unit
    words = key.replace(".", "_").split("_")
    unit = next((_UNITS[word] for word in reversed(words) if word in _UNITS), "")
    if "per" in words:
        unit = f"{style.money_unit(currency)}/{unit or words[-1]}"
    elif "lines" in words or (not unit and _MONEY & set(words)):
        unit = style.money_unit(currency)
    unit = unit or ("count" if words[0] == "sessions" else "")
    short = key.partition(".")[2] if key.startswith(_TABLES) else key
    plain = short.replace(".", " ").replace("_", " ").split()
    name = _NAMES.get(key) or " ".join(word for word in plain if word not in {*_UNITS, "per"})
    name = name[:1].upper() + name[1:] + (lot and f" of lot {lot}")
    return name, f"{name} ({unit})" if unit else name


def _samples(study: Comparison, metric: str, paired: bool) -> pd.DataFrame:
    """Return the single runs, with a row for each seed and a column for each policy."""
    runs = study.table.pivot(index="seed", columns="policy", values=metric)
    runs = runs.reindex(columns=study.policies).head(_MOST_DOTS)
    return runs.sub(runs[study.policies[0]], axis=0) if paired else runs


def _draw_policies(ax: Axes, estimates: pd.DataFrame, runs: pd.DataFrame) -> dict[str, Artist]:
    rows, key = np.arange(len(estimates)), {}
    look: dict[str, Any] = {"color": style.INK, "capsize": 4, "markersize": 5, "zorder": 3}
    key["mean"] = ax.errorbar(estimates["mean"], rows, xerr=estimates["ci95"], fmt="o", **look)[0]
    digits = 4 if 0 < estimates["mean"].abs().max() < 1 else 2
    spread = (np.arange(len(runs)) * 0.618 % 1 - 0.5) * 0.45  # so that equal runs stay apart
    for row, (policy, mean, ci95) in enumerate(estimates[["policy", "mean", "ci95"]].to_numpy()):
        if len(runs) > 1:
            look = {"color": style.SKY, "alpha": 0.7, "markersize": 4, "markeredgewidth": 0}
            key["one run"] = ax.plot(runs[policy], row + spread, "o", **look)[0]
        text = number(mean, digits) + ("" if np.isnan(ci95) else f" ± {number(ci95, digits)}")
        place = ax.get_yaxis_transform()
        ax.text(1.02, row, text.replace("-", "−"), va="center", size=9, transform=place)
    ax.set_yticks(rows, [style.literal(name, 30) for name in estimates["policy"]])
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    return key


def _draw_sweep(ax: Axes, study: Comparison, found: pd.DataFrame, over: str) -> dict[str, Artist]:
    values, others = study.sweep[over], [key for key in study.sweep if key != over]
    numeric = all(type(value) in (int, float) and np.isfinite(value) for value in values)
    places = {value: value if numeric else position for position, value in enumerate(values)}
    if not numeric or len(values) <= 8:
        ax.set_xticks(list(places.values()), [style.literal(value, 22) for value in values])
    if not numeric:
        ax.set_xlim(-0.5, len(values) - 0.5)
    ax.set_xlabel(style.literal(axis_label(over, study.currency)[numeric]))
    key = {}
    for policy, rows in found.groupby("policy", sort=False):
        position = study.policies.index(policy)
        look: dict[str, Any] = {"color": style.PALETTE[position % len(style.PALETTE)]}
        look |= {"marker": style.MARKERS[position % len(style.MARKERS)], "ms": 7, "capsize": 3}
        look["mfc"] = "none"  # so that policies with equal results both show
        lines = rows.groupby(["policy", *others], sort=False)
        for (names, line), dashes in zip(lines, cycle(["-", "--", ":", "-."]), strict=False):
            line = line.assign(x=[places[value] for value in line[over]]).sort_values("x")
            # Values that are not numbers get no connecting line, and are offset sideways.
            x = line["x"] + (not numeric) * 0.06 * (position - (len(study.policies) - 1) / 2)
            dashes = dashes if numeric or others else "none"
            drawn = ax.errorbar(x, line["mean"], line["ci95"], linestyle=dashes, **look)
            settings = zip(others, names[1:], strict=True)
            words = [f"{axis_label(name, '')[0].lower()} {value}" for name, value in settings]
            key[", ".join([policy, *words])] = drawn[0]
    return key
