"""A logged session that is far too fast for its charger."""

from pathlib import Path

import pytest

from parkwatt.world import InputError, load_scenario, run

CASE = Path(__file__).parents[2] / "cases/sizing/impossible-session.csv"


def summary(file=CASE, **changes):
    changes |= {"sessions.files": str(file), "prices.demand_per_kw": 15}
    return run(load_scenario("replay", changes)).summary


def warning(summary):
    return " ".join(text for text in summary["warnings"] if "too_fast" in text)


def test_the_warning_gives_the_effect_and_an_option_that_works():
    # 14 kWh in one quarter hour is 56 kW. The other cars draw 7 kW.
    kept, skipped = summary(), summary(**{"sessions.too_fast": "skip"})
    assert "from 7.0 to 56.0 kW" in warning(kept) and "from 105 to 840" in warning(kept)
    assert kept["bill"]["demand"] == pytest.approx(840)
    assert skipped["bill"]["demand"] == pytest.approx(105) and not warning(skipped)
    assert skipped["sessions"]["total"] == 12 and skipped["delivered_share"] == pytest.approx(1)


def test_given_chargers_cap_the_session_so_that_it_sets_no_peak():
    capped = summary(**{"lots.charger_kw": 7})
    assert capped["bill"]["demand"] == pytest.approx(105) and not warning(capped)


def test_a_real_fast_charger_beside_slow_ones_is_kept(tmp_path):
    rows = [f"2030-01-{day} 08:00,2030-01-{day} 16:00,14,ac" for day in range(10, 25)]
    rows += [f"2030-01-{day} 18:00,2030-01-{day} 18:30,24,dc" for day in range(10, 13)]
    rows += ["2030-01-15 20:00,2030-01-15 20:30,20,ac"]
    (tmp_path / "log.csv").write_text("\n".join(["arrival,departure,energy_kwh,charger", *rows]))
    assert summary(tmp_path / "log.csv", **{"sessions.too_fast": "skip"})["sessions"]["total"] == 18


def test_skipping_every_session_is_refused():
    with pytest.raises(InputError, match="leave out every session"):
        summary(**{"sessions.too_fast": "skip", "lots.charger_kw": 0.5})
