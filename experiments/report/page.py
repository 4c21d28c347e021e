"""Filling the templates, and writing the page."""

import base64
import hashlib
import json
import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ...grid.basics.errors import InputError
from ...world.outputs import saving
from ...world.result import Result
from ..comparison import study_folder
from ..comparison.result import Comparison
from ..investment.result import Plan
from ..reliability.assessment import Reliability
from ..sizing.result import Sizing
from .comparison_page import comparison_contents
from .feeder_pages import FEEDER_RECORDS, feeder_study_contents
from .plan_page import plan_contents
from .run_page import run_contents
from .sizing_page import sizing_contents

_HERE = Path(__file__).parent
_SIGNATURE = b'<meta name="generator" content="parkwatt'


def write_report(
    source: Result | Comparison | Sizing | Plan | Reliability | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    from_h: float | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the report of a run, a comparison, a study or their folder, and return its path.

    Args:
        out: The file, or a folder for report.html. Unset: the source's folder, or the current one.
        from_h: Where a run's slider starts. It matters for runs too long to fit in a page.
        overwrite: Whether to replace a file that is not an earlier report.
    """
    folder = Path(source) if isinstance(source, str | os.PathLike) else None
    subject = source if folder is None else _load(folder)
    path = Path(out or folder or ".")
    path = path / "report.html" if path.is_dir() else path
    _check_replaceable(path, overwrite)
    if isinstance(subject, Result):
        page = _render("run.html", run_contents(subject, from_h))
    elif isinstance(subject, Sizing):
        page = _render("sizing.html", sizing_contents(subject))
    elif isinstance(subject, Plan):
        page = _render("plan.html", plan_contents(subject))
    elif isinstance(subject, Reliability | Path):
        if from_h is not None:
            raise InputError("this study has no slider to start elsewhere. Leave out --from-h.")
        page = _render("feeder.html", feeder_study_contents(subject))
    elif not isinstance(subject, Comparison):
        raise InputError(f"give a Result, a Comparison or a folder, not a {type(source).__name__}.")
    elif from_h is not None:
        raise InputError("a comparison has no slider to start elsewhere. Leave out --from-h.")
    else:
        page = _render("base.html", comparison_contents(subject))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with study_folder.replacing(path) as partial:
            partial.write_bytes(page.encode("utf-8", "replace"))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another --out.") from None
    return path


def _load(folder: Path) -> Result | Comparison | Path:
    """Load a run or a comparison, or find the record of a feeder's study."""
    if (folder / study_folder.RECORD).is_file():
        return Comparison.load(folder)
    if (folder / saving.RECORD).is_file():
        return Result.load(folder)
    for name in FEEDER_RECORDS:
        if (folder / name).is_file():
            return folder / name
    for name, study in (("size.json", "sizing"), ("plan.json", "plan")):
        if (folder / name).is_file():
            page = folder / "report.html"
            raise InputError(f"{folder} holds a {study}, whose page is {page} already.")
    problem = "holds no run or comparison" if folder.exists() else "does not exist"
    raise InputError(
        f"{folder} {problem}. Give a folder written by --out of run, compare or reliability."
    )


def _check_replaceable(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Choose another --out.")
    if path.exists() and not overwrite:
        with path.open("rb") as file:
            start = file.read(1000)
        if start and _SIGNATURE not in start:
            raise InputError(f"{path} is not a report. Choose another --out, or add --overwrite.")


def _render(template: str, contents: dict[str, Any]) -> str:
    environment = Environment(
        loader=FileSystemLoader(_HERE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["script_json"] = _script_json
    css, *scripts = (
        (_HERE / name).read_text(encoding="utf-8")
        for name in ("report.css", "drawing.js", "feeder.js", "story.js", "replay.js")
    )
    script = "\n".join(['"use strict";', *scripts])
    # The page's own policy lets the browser run this script alone, and fetch nothing.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    assets = {"css": Markup(css), "script": Markup(script), "digest": Markup(digest)}
    return environment.get_template(template).render(
        contents, **assets, release=version("parkwatt")
    )


def _script_json(value: Any) -> Markup:
    """JSON with no `<` in it, so that no name can end the script element that holds it."""
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return Markup(text.replace("<", r"\u003c"))
