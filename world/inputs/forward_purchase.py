"""The day-ahead purchase, by the Monte Carlo method of Askari and Khoshkholgh (2021), section 3."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from ...agents.records.forward_purchase import ForwardPurchase
from ...agents.settings.site import Site
from ...grid.basics.arrays import Flags, Floats, expand_ranges
from ...grid.market.prices import Market
from ..populations.admission import finds_space
from ..populations.drivers import DriverTable
from ..populations.logged_power import need_kwh, ratings_kw
from ..scenario.forward_market import MIN_DRAWS, ForwardSettings
from .market import cycle_on_steps
from .run_inputs import Inputs


def plan_forward_purchase(
    settings: ForwardSettings, inputs: Inputs, published: Market, rng: np.random.Generator
) -> ForwardPurchase:
    """Decide what each lot buys in advance, from its population but not the actual drivers."""
    price = cycle_on_steps(settings.per_kwh, inputs.calendar)
    names = [site.name for site in inputs.sites]
    if not inputs.is_random:
        note = (
            "Nothing was bought on the forward market, because the purchase is estimated from "
            "random drivers and a replayed log is fixed. To draw random drivers like those in the "
            "log, add --set sessions.scale=1"
        )
        return ForwardPurchase(
            dict.fromkeys(names, np.zeros(published.steps)), price, notes=(note,)
        )
    draws = islice(
        _sampled_purchases_kwh(settings, inputs, published, price, rng), settings.max_draws
    )
    mean_kwh, count, error = converged_mean(draws, settings.tolerance)
    limits_kw = np.array([site.limits_kw(published)[0] for site in inputs.sites])
    power_kw = np.minimum(mean_kwh / published.step_h, limits_kw)
    power_kw.flags.writeable = price.flags.writeable = False
    bought_kwh = float((power_kw * published.step_h).sum())
    figures = {"bought_kwh": bought_kwh, "draws": count, "relative_error": error}
    note = (
        f"The estimate of the forward purchase did not converge in {count:,} draws. Its relative "
        f"error is {error:.1%} in the worst step, and the target is {settings.tolerance:.1%}. To "
        "improve the estimate, raise forward.max_draws."
    )
    notes = (note,) if error >= settings.tolerance else ()
    return ForwardPurchase(dict(zip(names, power_kw, strict=True)), price, figures, notes)


def _sampled_purchases_kwh(
    settings: ForwardSettings,
    inputs: Inputs,
    published: Market,
    price: Floats,
    rng: np.random.Generator,
) -> Iterator[Floats]:
    """Yield the best forward purchase of each lot in each step, for each new draw of drivers."""
    outcomes = [(published.buy_per_kwh, 1.0)]
    if settings.against == "each" and (spots := inputs.scenario.prices.spot):
        outcomes = [(inputs.market.buy_per_kwh * s.factor, s.probability) for s in spots]
    while True:
        drivers = inputs.draw_drivers(rng, rng)[0]
        ahead_kwh = np.zeros((len(inputs.sites), published.steps))
        for spot, chance in outcomes:
            load_kwh = cheapest_load_kwh(drivers, inputs.sites, published, np.minimum(price, spot))
            ahead_kwh += load_kwh * (chance * (price < spot))
        yield ahead_kwh


def converged_mean(draws: Iterable[Floats], tolerance: float) -> tuple[Floats, int, float]:
    """Average the draws until they run out or the paper's stopping rule (eq. 1) is met.

    The rule is sd / (mean × √n) < tolerance, wherever the mean is not zero. Returns the mean, the
    number of draws n, and the worst relative standard error.
    """
    mean = squares = np.zeros(())
    count, error = 0, 0.0
    for count, draw in enumerate(draws, 1):
        step = draw - mean
        mean = mean + step / count
        squares = squares + step * (draw - mean)
        if count >= MIN_DRAWS:
            worst = (squares[mean > 0] / mean[mean > 0] ** 2).max(initial=0.0)
            if (error := float(np.sqrt(worst / (count - 1) / count))) < tolerance:
                break
    return mean, count, error


def cheapest_load_kwh(
    drivers: DriverTable, sites: Sequence[Site], market: Market, price: Floats
) -> Floats:
    """Return each lot's load in each step if every car charges in its cheapest steps."""
    edges_h, load_kwh = market.edges_h, np.zeros((len(sites), market.steps))
    wanted_kwh = np.minimum(need_kwh(drivers), drivers.max_intake_kwh) * ~drivers.parking_only
    rating_kw = ratings_kw(drivers, sites)
    for row, site in zip(load_kwh, sites, strict=True):
        cars = np.flatnonzero(_admitted(drivers, site) & (wanted_kwh > 0))
        first = edges_h.searchsorted(drivers.arrival_h[cars])
        count = np.maximum(edges_h.searchsorted(drivers.departure_h[cars]) - first, 0)
        place, step = expand_ranges(first, count)
        car, step = cars[place], step[np.lexsort((price[step], place))]
        hours = np.minimum(edges_h[step + 1], drivers.departure_h[car]) - edges_h[step]
        room_kwh = hours * rating_kw[car]
        before_kwh = room_kwh.cumsum() - room_kwh
        before_kwh -= before_kwh[(count.cumsum() - count)[place]]
        taken_kwh = np.minimum(wanted_kwh[car] - before_kwh, room_kwh)
        # A rounding error would give a step a tiny mean, for which eq. 1 would never be met.
        row += np.bincount(step, taken_kwh * (taken_kwh > 1e-6), market.steps)
    return load_kwh


def _admitted(drivers: DriverTable, site: Site) -> Flags:
    """Flag the drivers who come to the lot and find a space."""
    comes = (drivers.lot == site.name) & ~drivers.no_show
    cars = np.flatnonzero(comes)
    comes[cars] = finds_space(drivers.arrival_h[cars], drivers.departure_h[cars], site.spaces)
    return comes
