"""`parkwatt explain`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ...grid.basics.errors import InputError
from .options import Json

if TYPE_CHECKING:
    from ...world.result import Result

SHORTFALLS_SHOWN = 10


def explain(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run saved with --out.")],
    ev: Annotated[
        str | None,
        Option(metavar="ID", help="The car to explain, by its ID in the log's ev column."),
    ] = None,
    against: Annotated[
        Path | None,
        Option(metavar="DIR2", help="Find the first difference between this run and DIR."),
    ] = None,
    why: Annotated[
        str | None,
        Option(
            metavar="TOPIC",
            help="The decision to explain: battery, price, level (the import that the lot "
            "aims to stay below), or the name of a lot or a busbar.",
        ),
    ] = None,
    at: Annotated[
        str | None,
        Option(metavar="TIME", help="For --why: hours from the start, a clock time or a date."),
    ] = None,
    every_step: Annotated[
        bool, Option("--every-step", help="Show every step, without merging similar ones.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Explain a car's unmet energy and bill, an agent's decision, or how two runs differ.

    Without --ev, --why or --against, list the cars with the most unmet energy.
    """
    from ...world.explanations import first_difference, visit
    from ...world.result import Result
    from ..comparison import study_folder
    from .console import print_json, say

    if ev is not None and against is not None:
        raise InputError("give --ev to explain a car or --against to compare runs, not both.")
    if why is not None and (ev is not None or against is not None):
        raise InputError("give only one of --why, --ev and --against.")
    if at is not None and why is None:
        raise InputError("--at needs a topic, as in --why battery --at 08:00.")
    for given in (folder, against):
        if given and (given / study_folder.RECORD).is_file():
            raise InputError(
                f"{given} contains a comparison, which keeps no logs. Repeat one of its runs with "
                "parkwatt run SCENARIO --policy P --seed N --out DIR."
            )
    result = Result.load(folder)
    if ev is not None:
        explanation = visit.explain(result, ev)
        data, text = explanation.to_dict(), explanation.text(every_step)
    elif why is not None:
        answer = result.why(why, at)
        data, text = answer.to_dict(), str(answer)
    elif against is None:
        data, text = _largest_shortfalls(result)
    elif (found := first_difference.first_difference(result, against)) is None:
        text = "The two runs have the same power, events and payments throughout."
        data = {"same": True, "headline": text}
    else:
        data, text = {"same": False, **found.to_dict()}, str(found)
    if as_json:
        print_json(data)
    else:
        say(text)


def _largest_shortfalls(result: "Result") -> tuple[dict[str, Any], str]:
    """Return the cars with unmet energy, largest first, as data and as text."""
    from ...world.explanations.story import stories
    from ...world.outputs.page import Table, as_text

    all_stories = stories(result)
    short = sorted((s for s in all_stories.values() if s.causes), key=lambda s: -s.shortfall_kwh)
    keys = ("ev", "outcome", "shortfall_kwh", "headline")
    data = {"short": [{key: getattr(story, key) for key in keys} for story in short]}
    lines = [f"{len(short):,} of {len(all_stories):,} cars left short or were turned away."]
    if short:
        rows = [("-", story.headline) for story in short[:SHORTFALLS_SHOWN]]
        lines.append(as_text([Table("", ("", ""), rows, "><")]))
    if len(short) > SHORTFALLS_SHOWN:
        lines.append(f"These are the worst {SHORTFALLS_SHOWN}; --json lists them all.")
    if all_stories:
        lines.append("For one car's steps and bill, add --ev ID.")
    return data, "\n".join(lines)
