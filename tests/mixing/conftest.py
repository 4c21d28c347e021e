import os

QUICK_SEEDS = "0:50"


def pytest_generate_tests(metafunc):
    """Run the seeds `SEEDS=FIRST:STOP` or `SEEDS=A,B,C`, or else the quick fixed ones."""
    if "mixed_seed" in metafunc.fixturenames:
        text = os.environ.get("SEEDS", QUICK_SEEDS)
        seeds = range(*map(int, text.split(":"))) if ":" in text else map(int, text.split(","))
        metafunc.parametrize("mixed_seed", list(seeds))
