"""Small made-up inputs that are easy to get wrong, each with its right answer."""

import json
import re
import shlex
from pathlib import Path

import pytest

CASES = Path(__file__).parents[2] / "cases"


@pytest.fixture
def answer(call):
    """The JSON of a command whose files are among the cases."""

    def run(line, *more):
        words = [CASES / word if (CASES / word).is_file() else word for word in line.split()]
        return json.loads(call(*words, *more, "--json").out)

    return run


@pytest.fixture
def advice(call):
    """The words of the options that a command's error or warning offers first."""

    def run(line, status=2):
        words = [CASES / word if (CASES / word).is_file() else word for word in line.split()]
        said = call(*words, "--json", status=status).err
        offers = (re.search(r"(--(set|tz|step-minutes) [^\s,]+ ?)+", x) for x in said.splitlines())
        words = [word for offer in filter(None, offers) for word in shlex.split(offer[0])]
        return [word.rstrip(".") for word in words] + _first_series(said)

    return run


def _first_series(said):
    return [part for name in re.findall("NAME from '(.*?)'", said) for part in ("--series", name)]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("prices nested-prices.json", {"intervals": 3, "mean": 40}),
        ("prices nested-prices.json --series prices.price", {"intervals": 3, "mean": 40}),
        ("prices today-tomorrow.json", {"intervals": 4, "mean": 250}),
        ("prices two-price-lists.json --series all_in_with_vat", {"mean": 310}),
        ("prices cents-prices.csv", {"mean": 185, "currency": "€"}),
        ("prices nordpool-portal.csv", {"mean": 0.83}),
        ("prices nyiso-five-minutes.csv", {"first_start": "2024-01-13T05:00:00Z"}),
        ("prices ercot-repeated-hour.csv", {"intervals": 5, "tz": "America/Chicago"}),
        ("prices dates-from-1904.xlsx", {"first_start": "2024-01-13T00:00:00"}),
        ("prices omie.txt --series español", {"intervals": 24, "mean": 52}),
        ("prices no-header.csv", {"intervals": 3, "mean": 60}),
        ("prices month-sheets.xlsx", {"intervals": 4, "mean": 31.5}),
        ("sessions lifetime-energy.csv", {"total_kwh": 30}),
        ("sessions aborted-sessions.csv", {"total_kwh": 15, "used": 3}),
        ("sessions overlap-1.csv overlap-2.csv", {"total_kwh": 35}),
        ("sessions repeated-row.csv", {"total_kwh": 18}),
        ("sessions meter-readings.csv", {"total_kwh": 19.5, "used": 2}),
        ("sessions one-record.json", {"total_kwh": 12.5, "used": 1}),
    ],
)
def test_files(answer, line, expected):
    found = answer(f"inspect {line}")
    assert {key: found[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("line", "energy_kwh"),
    [("fast-charging.csv", 105), ("short-stays.csv --charger-kw 150", 60)],
)
def test_replays(answer, line, energy_kwh):
    found = answer(f"run replay --sessions {line}")
    assert found["energy_kwh"]["delivered"] == pytest.approx(energy_kwh)


@pytest.mark.parametrize(
    ("line", "keys", "value"),
    [
        ("run overnight.toml", "energy_kwh delivered", 120),
        ("run window.toml", "energy_kwh delivered", 3.5),
        ("inspect prices two-price-lists.json", "mean", 310),
        ("inspect prices omie.txt", "mean", 52),
    ],
)
def test_following_an_errors_advice_gives_the_right_answer(answer, advice, line, keys, value):
    found = answer(line, *advice(line))
    for key in keys.split():
        found = found[key]
    assert found == pytest.approx(value)


def test_a_window_may_be_rounded_to_the_steps(answer):
    found = answer("run window.toml --set lots.round_hours=true")
    assert found["energy_kwh"]["delivered"] == pytest.approx(7)


def test_a_list_of_quarter_hours_is_warned_of(answer, advice):
    mended = answer("run quarter-list.toml", *advice("run quarter-list.toml", status=0))
    assert (mended["lines"]["grid_purchases"], mended["warnings"]) == (pytest.approx(-0.7), [])


@pytest.mark.parametrize(
    ("options", "cost"),
    [("", 2.1), ("--set start=2025-03-29T06:00", 2.1), ("--set population.clock=elapsed", 4.9)],
)
def test_drivers_follow_the_local_clock(answer, options, cost):
    found = answer(f"run dst-drift.toml {options}")
    assert found["lines"]["grid_purchases"] == pytest.approx(-cost)


def test_an_outage_that_the_run_cuts_short_is_not_momentary(answer):
    feeder = answer("run end-outage.toml")["feeder"]
    assert (feeder["momentary_interruptions"], feeder["customer_interruptions"]) == (0, 400)


def test_percent_in_a_distribution_is_refused(call):
    assert "For percent, write 0.4" in call("run", CASES / "percent-soc.toml", status=2).err


def test_all_that_is_missing_is_asked_at_once(answer, advice, tmp_path):
    """A zone, a series, a unit and prices for the last day: the offered options settle them all."""
    log, prices = tmp_path / "log.csv", tmp_path / "prices.csv"
    stays = [f"2025-03-{day} 08:00,2025-03-{day} 10:00,5" for day in (10, 11, 12)]
    log.write_text("\n".join(["arrival,departure,energy_kwh", *stays]))
    hours = [f"2025-03-{day}T{hour:02}:00Z,40,50" for day in (10, 11) for hour in range(24)]
    prices.write_text("\n".join(["start,North,South", *hours]))
    line = f"run replay --sessions {log} --prices {prices}"
    options = advice(line)
    assert "sessions.last_day=2025-03-11" in options
    assert answer(line, *options)["lines"]["grid_purchases"] == pytest.approx(-0.4)


@pytest.mark.parametrize("files", ["overlap-1.csv overlap-2.csv", f"{CASES}/overlap-*.csv"])
def test_one_flag_takes_several_files(answer, files):
    assert answer(f"run replay --sessions {files} --policy EDF")["sessions"]["total"] == 3


def test_init_writes_a_file_that_runs_from_anywhere(call, answer, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES)
    out = tmp_path / "mine" / "site.toml"
    call("init", "Replay", "--sessions", "short-stays.csv", "--set", "currency=€", "--out", out)
    assert 'currency = "€"' in out.read_text("utf-8")
    assert answer(f"run {out}")["sessions"]["total"] == 3
    assert "--overwrite" in call("init", "jozi", "--out", out, status=2).err


def test_reliability_passes_on_what_its_runs_noted(answer):
    options = "--policy mpc --runs 1 --tz Europe/Oslo --set policy_options.mpc.time_limit_s=1e-6"
    found = answer(f"reliability jozi --set population.vehicles=20 {options}")
    assert "stopped early" in found["notes"][0] and found["notes"][0] in found["warnings"]


def test_a_scenarios_python_file_is_named_before_it_runs(call, tmp_path):
    for name in ("one", "two"):
        source = "from parkwatt.agents import Contract\nclass Free(Contract): pass\n"
        (tmp_path / f"{name}.py").write_text(source)
    (tmp_path / "mine.toml").write_text('contract = "one.py"\n[[population]]\nvehicles = 1')
    assert str(tmp_path / "one.py") in call("run", tmp_path / "mine.toml").err
    assert not call("run", "jozi", "--set", f"contract.name={tmp_path / 'two.py'}").err


@pytest.mark.parametrize(
    ("line", "delivered_kwh"),
    [
        ("krone.csv --prices krone-prices.csv", 35),
        ("krone.csv --prices krone-prices.csv --set contract.price_per_kwh=0", 35),
        ("mpc-flat.csv --charger-kw 150 --step-minutes 1", 40),
    ],
)
def test_mpc_serves_drivers_whatever_they_pay(answer, line, delivered_kwh):
    found = answer(f"run replay --policy mpc --sessions {line}")
    assert found["energy_kwh"]["delivered"] == pytest.approx(delivered_kwh)
