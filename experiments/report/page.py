"""Rendering a report's template and writing its HTML file."""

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
        out: The file to write, or a folder for report.html. The default is the source's folder,
            or else the current folder.
        from_h: The hour at which a run's replay starts. Use it if the run is too long for a page.
        overwrite: Whether to replace a file that is not an earlier report.
    """
    folder = Path(source) if isinstance(source, str | os.PathLike) else None
    subject = source if folder is None else _load(folder)
    path = Path(out or folder or ".")
    path = path / "report.html" if path.is_dir() else path
    _check_replaceable(path, overwrite)
    if from_h is not None and isinstance(subject, Reliability | Path | Comparison):
        raise InputError(
            "--from-h applies only to the report of a single run, because other reports have no "
            "slider. Remove --from-h."
        )
    if isinstance(subject, Result):
        page = _render("run.html", run_contents(subject, from_h))
    elif isinstance(subject, Sizing):
        page = _render("sizing.html", sizing_contents(subject))
    elif isinstance(subject, Plan):
        page = _render("plan.html", plan_contents(subject))
    elif isinstance(subject, Reliability | Path):
        page = _render("feeder.html", feeder_study_contents(subject))
    elif isinstance(subject, Comparison):
        page = _render("base.html", comparison_contents(subject))
    else:
        raise InputError(
            "write_report needs a Result, a Comparison, a study or a folder, not a "
            f"{type(source).__name__}."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with study_folder.replacing(path) as partial:
            partial.write_bytes(page.encode("utf-8", "replace"))
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Choose another path with --out."
        ) from None
    return path


def _load(folder: Path) -> Result | Comparison | Path:
    """Load a run or a comparison, or return the path of a feeder study's record."""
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
            raise InputError(
                f"{folder} contains a {study} study, whose report was already written as {page}. "
                "Open that file."
            )
    problem = "contains no saved results" if folder.exists() else "does not exist"
    raise InputError(
        f"{folder} {problem}. Give a folder that parkwatt run, compare, reliability or siting "
        "wrote with --out."
    )


def _check_replaceable(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Choose another path with --out.")
    if path.exists() and not overwrite:
        with path.open("rb") as file:
            start = file.read(1000)
        if start and _SIGNATURE not in start:
            raise InputError(
                f"{path} already exists and is not a parkwatt report. Choose another path with "
                "--out, or add --overwrite to replace it."
            )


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
    # The Content Security Policy allows only the script with this hash, and no network access.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    assets = {"css": Markup(css), "script": Markup(script), "digest": Markup(digest)}
    return environment.get_template(template).render(
        contents, **assets, release=version("parkwatt")
    )


def _script_json(value: Any) -> Markup:
    """Encode JSON with `<` escaped, so that no user's text can close the script element."""
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return Markup(text.replace("<", r"\u003c"))
