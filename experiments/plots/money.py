"""The plot of the payments between owners, lots and the grid."""

from collections import defaultdict

from matplotlib.axes import Axes

from ...agents.records.payment import lot_account
from ...world.outputs.ledger import ROLES
from ...world.outputs.logged_run import LoggedRun, RunLike, opened
from ...world.outputs.overview import number
from . import style
from .selection import lot_names, run_title

_COLOURS = {"owners": style.BLUE, "grid": style.ORANGE, "lots": style.GREEN, "": style.PURPLE}


def plot_money(run: RunLike, *, lot: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot a bar for each ledger line, then each party's balance. The lots' income is positive."""
    result = opened(run)
    lot_names(result, lot)  # raises an error for an unknown lot
    lines, balances = _totals(result, lot)
    ax = style.axes(ax, (9, 1.5 + 0.3 * (len(lines) + 4)), grid="x")
    ax.set_xlabel(f"Amount ({style.literal(style.money_unit(result.currency))})")
    title = f"Payments: {run_title(result, lot)}"
    if not lines:
        style.heading(ax, title)
        return style.nothing_to_show(ax, "There were no payments.")
    us = "lots" if lot is None and len(result.record["lots"]) > 1 else "lot"
    key, labels = {}, {}
    for row, ((other, line), amount) in enumerate(lines.items()):
        label = f"{us} ↔ {other}" if other else "owners → grid"
        key[label] = ax.barh(row, amount, 0.68, color=_COLOURS[other])[0]
        labels[row] = line.replace("_", " "), amount
    for row, (party, amount) in enumerate(balances.items(), len(lines) + 1):
        key["balance"] = ax.barh(row, amount, 0.68, color=style.INK)[0]
        labels[row] = f"balance: {us if party == 'us' else party}", amount
    narrow = style.is_narrow(ax)  # a narrow plot puts the amounts in a column on the right
    for row, (_, amount) in labels.items():
        right = narrow or amount >= 0
        ax.annotate(
            number(amount).replace("-", "−"),
            (1 if narrow else amount, row),
            (4 if right else -4, 0),
            xycoords=("axes fraction", "data") if narrow else "data",
            textcoords="offset points",
            ha="left" if right else "right",
            va="center",
            size=9,
        )
    ax.set_yticks(list(labels), [style.literal(name, 32) for name, _ in labels.values()])
    ax.tick_params(axis="y", length=0)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.xaxis.set_major_formatter(style.thousands)
    ax.use_sticky_edges = False
    ax.margins(x=0.16, y=0.03)
    ax.invert_yaxis()
    ax.spines["left"].set_visible(False)
    style.heading(ax, title, key)
    return ax


def _totals(
    result: LoggedRun, lot: str | None
) -> tuple[dict[tuple[str, str], float], dict[str, float]]:
    """Return the lots' net income by other party and ledger line, and each party's balance."""
    payments = result.payments
    if lot is not None:
        payments = payments[(payments["lot"] == lot) | (payments["payee"] == lot_account(lot))]
    parties = []
    for accounts in payments["payer"], payments["payee"]:
        party = accounts.str[0].map(ROLES)
        parties.append(
            party.mask(party == "lots" if lot is None else accounts == lot_account(lot), "us")
        )
    lines: dict[tuple[str, str], float] = defaultdict(float)
    balances = defaultdict(float, dict.fromkeys(["owners", "us", "grid"], 0.0))
    totals = payments["amount"].groupby([*parties, payments["line"]]).sum()
    for (payer, payee, line), amount in totals.items():
        balances[payer] -= amount
        balances[payee] += amount
        if payer == payee == "us":  # trade between lots moves money, and changes no balance
            lines["lots", line] += amount
        elif "us" in (payer, payee):
            lines[payee if payer == "us" else payer, line] += -amount if payer == "us" else amount
        else:
            lines["", line] += amount if payee == "grid" else -amount
    order = sorted(lines, key=lambda key: (list(_COLOURS).index(key[0]), -lines[key]))
    return {key: lines[key] for key in order}, balances
