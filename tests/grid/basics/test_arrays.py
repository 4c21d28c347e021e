"""Results must not depend on the number of BLAS threads, which workers set to one."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from parkwatt.grid.basics.arrays import weighted_sum

ROOT = Path(__file__).parents[3]
FOLDERS = ["grid", "agents", "world"]
FOLDERS += [f"experiments/{name}" for name in ("workers", "comparison", "reliability", "sizing")]
BLAS = {"dot", "vdot", "vecdot", "inner", "matmul", "matvec", "vecmat", "tensordot", "linalg"}
BLAS |= {"convolve", "correlate", "corrcoef", "cov", "polyfit"}
SPARSE = {
    "parts @ values",
    "transposed @ (weights[variables] * shared)",
    "self._by_owner @ values",
    "self._averaging @ in_kw",
    "both @ matrix.T",
    "both @ weights",
    "both @ both.sum(axis=0)",
    "matrix @ values",
}  # SciPy multiplies these itself, on one thread

# OpenBLAS starts to share a sum among threads at 10,000 terms.
LONG_SUMS = """
from parkwatt.grid import Feeder, LoadPoint, Section, analyse
from parkwatt.world import load_scenario, run

scenario = load_scenario("jozi", {"population.vehicles": 60, "step_minutes": 5, "lots.v2g": False})
summary = run(scenario, "oracle").summary
print(summary["planned_profit"], summary["solver_gap"])

names = [f"P{n}" for n in range(12_000)]
trunk = Section("M", "SOURCE", "N", failure_rate_per_yr=0.3, repair_h=3.7)
loads = [LoadPoint(name, 1 + n % 97, 1.0) for n, name in enumerate(names)]
print(analyse(Feeder([trunk, *(Section(f"L{name}", "N", name) for name in names)], loads)))
"""


def test_a_vector_and_each_row_of_a_matrix():
    weights = np.array([10.0, 1.0])
    assert weighted_sum([2, 3], weights) == 23
    assert weighted_sum([[2, 3], [4, 5]], weights).tolist() == [23, 45]


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="BLAS has one thread anyway")
def test_a_long_plan_and_a_large_feeder_give_the_same_digits_on_one_thread_and_two():
    def printed(threads):
        env = os.environ | dict.fromkeys(["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], threads)
        return subprocess.check_output([sys.executable, "-c", LONG_SUMS], env=env, text=True)

    assert printed("1") == printed("2")


def blas_calls(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        product = isinstance(getattr(node, "op", None), ast.MatMult)
        if product or getattr(node, "attr", None) in BLAS:
            yield ast.unparse(node)


@pytest.mark.parametrize("folder", FOLDERS)
def test_no_result_passes_through_blas(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    found = {call for path in paths for call in blas_calls(path)} - SPARSE
    assert paths and not found, "use grid.basics.arrays.weighted_sum"
