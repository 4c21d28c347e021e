"""The command `parkwatt run`, which simulates a scenario once."""

from pathlib import Path
from typing import TYPE_CHECKING

from .options import Json, Out, Overwrite, PolicyName, Seed, takes_scenario

if TYPE_CHECKING:
    from ...world.model import Simulation
    from ...world.result import Result
    from ...world.scenario.settings import Scenario


@takes_scenario
def run(
    scenario: "Scenario",
    policy: PolicyName = None,
    seed: Seed = 0,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Simulate a scenario once."""
    from ...world.model import Simulation
    from ...world.outputs.logged_run import heading
    from ...world.outputs.overview import overview
    from ...world.outputs.saving import check_free
    from .console import print_json, print_notes, redirect_user_prints, show_tables, warn

    with redirect_user_prints(as_json):
        if out is None:  # only the summary is printed, so each car's power need not be logged
            result = Simulation(scenario.changed(log="events"), policy, seed).run()
        else:
            check_free(out, overwrite)
            result = _run_into(Simulation(scenario, policy, seed), out, overwrite)
    if as_json:
        print_json(result.summary)
        print_notes(result.summary)
    else:
        blocks = overview(result.summary, result.currency)
        show_tables(heading(result), blocks, result.summary)
    if out is not None:
        warn(f"Saved in {out}. Next: parkwatt report {out}")


def _run_into(simulation: "Simulation", out: Path, overwrite: bool) -> "Result":
    """Run and save, so that the log, figures and CSV files appear together or not at all."""
    from ...world.outputs.saving import staged_folder
    from ..plots.export import write_run_extras

    with staged_folder(out, overwrite) as folder:
        result = simulation.run(folder)
        write_run_extras(result, folder)
    return result
