"""Measure the CPU time needed to read synthetic charging logs."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from ...world import SessionFiles, read_sessions


def synthetic_log(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    arrival = pd.Timestamp("2022-01-01") + pd.to_timedelta(rng.integers(0, 30_000_000, rows), "s")
    departure = arrival + pd.to_timedelta(rng.integers(4_000, 40_000, rows), "s")
    energy_kwh = rng.uniform(0, 50, rows).round(3)
    return pd.DataFrame({"arrival": arrival, "departure": departure, "energy_kwh": energy_kwh})


def save_plain(log: pd.DataFrame, file: Path) -> None:
    log.to_csv(file, index=False)


def save_german(log: pd.DataFrame, file: Path) -> None:
    log = log.set_axis(["Beginn", "Ende", "Energie (kWh)"], axis=1).assign(Standort="Süd")
    style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "cp1252"}
    log.to_csv(file, index_label="ID", **style)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "log.csv")
        for name, save in [("plain", save_plain), ("German", save_german)]:
            for rows in (100, 100_000, 1_000_000):
                save(synthetic_log(rows), file)
                start = time.process_time()
                used = read_sessions(SessionFiles(files=(str(file),)), "Europe/Berlin").report.used
                print(f"{name:8}{used:>10,} sessions {time.process_time() - start:6.2f} s")
