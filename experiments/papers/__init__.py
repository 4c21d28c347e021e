"""The papers that can be reproduced, and the tables, claims and figures of each."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ...grid.basics.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from .reproduction import Reproduction

# Each paper's folder, and the function in its `reproduce` module.
PAPERS = {
    "jozi": ("jozi", "reproduce"),
    "jozi-conference": ("jozi", "reproduce_conference"),
    "alinejad": ("alinejad", "reproduce"),
    "sadati": ("sadati", "reproduce"),
    "askari": ("askari", "reproduce"),
}


def reproduce(paper: str, *, seed: int = 0, **options: Any) -> "Reproduction":
    """Reproduce a paper. Every paper takes the options `runs` and `workers`."""
    if paper not in PAPERS:
        raise InputError(f"unknown paper {paper!r}. {did_you_mean(paper, PAPERS)}")
    if isinstance(runs := options.get("runs"), int) and runs < 2:
        raise InputError(f"testing a paper's claims needs at least 2 runs, not {runs}.")
    folder, function = PAPERS[paper]
    return getattr(import_module(f".{folder}.reproduce", __name__), function)(seed=seed, **options)
