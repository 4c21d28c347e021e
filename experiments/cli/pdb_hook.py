"""Make `breakpoint()` in a user's code start pdb without the command line's own frames."""

import os
import pdb
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType, TracebackType

_CALLERS = ("Simulation._decide", "Owner.make_trip", "GridOperator.post")


class _ShortStackPdb(pdb.Pdb):
    def get_stack(
        self, f: FrameType | None, t: TracebackType | None
    ) -> tuple[list[tuple[FrameType, int]], int]:
        stack, current = super().get_stack(f, t)
        names = [frame.f_code.co_qualname for frame, _ in stack[: current + 1]]
        first = next((place for place, name in enumerate(names) if name in _CALLERS), 0)
        return stack[first:], current - first


def _enter(*_: object, **__: object) -> None:
    # Without `nosigint`, pdb would capture Ctrl-C after `continue`.
    _ShortStackPdb(nosigint=True).set_trace(sys._getframe(1))


@contextmanager
def short_stacks() -> Iterator[None]:
    """Have `breakpoint()` show the decision's frames only, unless the user chose a debugger."""
    hook = sys.breakpointhook
    if hook is sys.__breakpointhook__ and not os.environ.get("PYTHONBREAKPOINT"):
        sys.breakpointhook = _enter
    try:
        yield
    finally:
        sys.breakpointhook = hook
