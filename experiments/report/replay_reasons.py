"""The logged reasons that the replay shows, merged or cut if they do not fit in the page."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...world.outputs.logged_run import LoggedRun
from ..plots.time_axis import Hours

REASON_BYTES = 1_200_000
_ROW_BYTES = 36
_SAME_CAUSE = ["subject", "lot", "name", "source", "cause"]


def reasons_data(result: LoggedRun, span: Hours, evs: Sequence[str]) -> dict[str, Any]:
    """Return the reasons in a span as columns. `evs` are the cars on the page.

    If there are too many, consecutive reasons with the same cause are merged and keep the figures
    of the first (`joined`). If there are still too many, they stop at `until_h`.
    """
    rows = result.reasons
    rows = rows[(rows["end_h"] > span[0]) & (rows["start_h"] <= span[1])]
    of_car = (rows["source"] == "policy") & rows["name"].notna()
    rows = rows.assign(car=pd.Index(evs).get_indexer(rows["name"].where(of_car)))
    rows = rows[~of_car | (rows["car"] >= 0)]
    if joined := bool(_sizes(rows).sum() > REASON_BYTES):
        rows = _joined(rows)
    fits = _sizes(rows).cumsum() <= REASON_BYTES
    until_h = None if fits.all() else float(rows["start_h"][~fits].iloc[0])
    rows = rows if until_h is None else rows[rows["start_h"] < until_h]
    text, texts = pd.factorize(rows["text"])
    several = len(result.record["lots"]) > 1
    lots = (" of " + rows["lot"]).where(several & (rows["subject"] != "price")).fillna("")
    topic, topics = pd.factorize(rows["subject"].str.capitalize() + lots)
    # These state the outcome, so they are shown first.
    leads = rows["source"].isin(["lot", "grid"]) & rows["value"].notna()
    return {
        "start_h": rows["start_h"].round(6).tolist(),
        "end_h": rows["end_h"].round(6).tolist(),
        "car": rows["car"].tolist(),
        "leads": leads.astype(int).tolist(),
        "topic": topic.tolist(),
        "topics": topics.tolist(),
        "text": text.tolist(),
        "texts": texts.tolist(),
        "joined": joined,
        "until_h": until_h,
    }


def _sizes(rows: pd.DataFrame) -> pd.Series:
    """Estimate the bytes that each row adds. Each distinct text is stored only once."""
    return _ROW_BYTES + rows["text"].str.len().where(~rows["text"].duplicated(), 0)


def _joined(rows: pd.DataFrame) -> pd.DataFrame:
    """Merge consecutive reasons that have the same cause and a value of the same sign.

    Prices are not merged, because each price is a separate decision.
    """
    keys = [*(rows[name].fillna("") for name in _SAME_CAUSE), rows["value"] > 0, rows["value"] < 0]
    begins = rows["start_h"] != rows["end_h"].groupby(keys).shift()
    begins |= rows["subject"] == "price"
    period = begins.groupby(keys).cumsum()
    return rows.assign(end_h=rows["end_h"].groupby([*keys, period]).transform("max"))[begins]
