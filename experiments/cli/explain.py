"""`parkwatt explain`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...grid.errors import InputError
from .options import Json

if TYPE_CHECKING:
    from ...world.result import Result

SHORTEST_SHOWN = 10


def explain(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run saved with --out.")],
    ev: Annotated[
        str | None, Option(metavar="ID", help="The car, as in the log's ev column.")
    ] = None,
    against: Annotated[
        Path | None, Option(metavar="DIR2", help="Find where this other run parts from DIR.")
    ] = None,
    every_step: Annotated[bool, Option("--every-step", help="Don't merge like steps.")] = False,
    as_json: Json = False,
) -> None:
    """Say why a car left short and what it paid, or where two runs part.

    With neither --ev nor --against, list the cars that left shortest.
    """
    from ...world.explanations import difference, visit
    from ...world.result import Result
    from .console import print_json, say

    if ev is not None and against is not None:
        raise InputError("give --ev to explain a car or --against to compare runs, not both.")
    result = Result.load(folder)
    if ev is not None:
        explanation = visit.explain(result, ev)
        print_json(explanation.to_dict()) if as_json else say(explanation.text(every_step))
    elif against is None:
        _shortest(result, as_json)
    elif (found := difference.first_difference(result, against)) is None:
        same = "The runs never part: power, events and payments are the same."
        print_json({"same": True, "headline": same}) if as_json else say(same)
    else:
        print_json({"same": False, **found.to_dict()}) if as_json else say(str(found))


def _shortest(result: "Result", as_json: bool) -> None:
    from ...world.explanations.page import as_text
    from ...world.explanations.story import stories
    from .console import print_json, say

    told = stories(result)
    short = sorted((s for s in told.values() if s.causes), key=lambda s: -s.shortfall_kwh)
    if as_json:
        keys = ("ev", "outcome", "shortfall_kwh", "headline")
        print_json({"short": [{key: getattr(story, key) for key in keys} for story in short]})
        return
    say(f"{len(short):,} of {len(told):,} cars left short or were turned away.")
    for story in short[:SHORTEST_SHOWN]:
        say("  " + as_text([story.headline]))
    if told:
        say("For one car's steps and bill, add --ev ID.")
