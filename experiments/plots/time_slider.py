"""A notebook widget with a slider that moves through the time of a run."""

from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from ...grid.feeder.radial_feeder import Feeder
from ...world.explanations.steps import has_flows
from ...world.outputs.logged_run import LoggedRun, RunLike, opened
from ...world.outputs.notebook_html import blocks_html
from ...world.outputs.overview import number
from ...world.outputs.page import Table
from . import style
from .feeder_layout import figure_size
from .outage import plot_outage
from .power import plot_power
from .selection import busiest_h, charge_curves, lot_names, slider_times_h


def slider(run: RunLike, *, lot: str | None = None, rows: int = 12) -> Any:
    """Return a widget that shows the power, any feeder outage, and the `rows` busiest vehicles."""
    try:
        import ipywidgets as widgets
    except ImportError:
        raise ImportError(
            "The slider needs the package ipywidgets. Run `pip install ipywidgets`, or install "
            "parkwatt with its notebooks extra. The page from `parkwatt report DIR` also has a "
            "slider, which needs only a browser."
        ) from None
    result = opened(run)
    moments, times_h = _FrameRenderer(result, lot), slider_times_h(result)
    failing = result.feeder if len(result.supply) else None
    wide = {"width": "100%", "max_width": "900px"}
    position = widgets.IntSlider(max=len(times_h) - 1, readout=False, layout=wide)
    play = widgets.Play(max=position.max, interval=400, layout={"flex": "none"})
    widgets.jslink((play, "value"), (position, "value"))
    power = widgets.Image(layout=wide)
    feeder = widgets.Image(layout=wide)
    table = widgets.HTML()
    table.add_class("jp-RenderedHTMLCommon")

    def show(_: object = None) -> None:
        time_h = float(times_h[position.value])
        power.value = moments.power_png(time_h)
        table.value = moments.table_html(time_h, rows)
        if failing:
            feeder.value = moments.feeder_png(failing, time_h)

    position.observe(show, "value")
    position.value = play.value = int(times_h.searchsorted(busiest_h(result)))
    show()
    controls = widgets.HBox([play, position], layout=wide)
    return widgets.VBox([controls, power, *([feeder] if failing else []), table])


class _FrameRenderer:
    """The pictures and table for any time. The power plot is drawn once, and its cursor moves."""

    def __init__(self, result: LoggedRun, lot: str | None) -> None:
        self._result, visits = result, result.visits
        served = (visits["outcome"] == "served") & visits["lot"].isin(lot_names(result, lot))
        self._visits = visits[served].reset_index(drop=True)
        self._curves = charge_curves(result, self._visits)
        canvas = FigureCanvasAgg(Figure((9, 3.4), dpi=100, layout="constrained"))
        self._ax = plot_power(result, lot=lot, ax=canvas.figure.add_subplot())
        with style.quiet_fonts():
            canvas.draw()
        self._pixels = np.array(canvas.buffer_rgba())

    def power_png(self, time_h: float) -> bytes:
        pixels, box = self._pixels.copy(), self._ax.bbox
        x = round(self._ax.transData.transform((time_h, 0))[0])
        height = len(pixels)
        pixels[round(height - box.y1) : round(height - box.y0), x - 1 : x + 1] = (0, 0, 0, 255)
        imsave(png := BytesIO(), pixels, format="png")
        return png.getvalue()

    def feeder_png(self, feeder: Feeder, time_h: float) -> bytes:
        figure = Figure((9, figure_size(feeder)[1] + 0.4), dpi=100, layout="constrained")
        plot_outage(self._result, time_h, ax=figure.add_subplot())
        with style.quiet_fonts():
            figure.savefig(png := BytesIO(), format="png")
        return png.getvalue()

    def table_html(self, time_h: float, rows: int) -> str:
        cars = self._parked(time_h)
        columns = {"target_kwh": "target (kWh)"}
        if has_flows(self._result):
            columns = {"power_kw": "power (kW)", "stored_kwh": "charge (kWh)", **columns}
        describe = self._result.calendar.describe
        cells = [
            [car["ev"], car["lot"], *(number(car[name], 1) for name in columns)]
            + [describe(car[name]) for name in ("arrival_h", "departure_h")]
            for _, car in cars.head(rows).iterrows()
        ]
        title = f"The {rows} vehicles with the highest power" if len(cars) > rows else "Vehicles"
        block = Table(title, ["ev", "lot", *columns.values(), "arrival", "departure"], cells)
        return blocks_html(f"{describe(time_h)}: {len(cars):,} parked", [block] if cells else [])

    def _parked(self, time_h: float) -> pd.DataFrame:
        visits, curves = self._visits, self._curves
        cars = visits[(visits["arrival_h"] <= time_h) & (time_h < visits["departure_h"])]
        corners = curves[curves["car"].isin(cars.index) & (curves["time_h"] <= time_h)]
        last = corners.groupby("car").tail(1)
        before = last.set_index("car")
        after = curves.loc[last.index + 1].set_index("car")
        share = (time_h - before["time_h"]) / (after["time_h"] - before["time_h"])
        stored_kwh = before["stored_kwh"] + share * (after["stored_kwh"] - before["stored_kwh"])
        cars = cars.assign(stored_kwh=stored_kwh, power_kw=before["power_kw"])
        return cars.sort_values("power_kw", key=lambda kw: -kw.abs(), kind="stable")
