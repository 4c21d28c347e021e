"""`parkwatt step`."""

from typing import TYPE_CHECKING

from .options import PolicyName, Seed, takes_scenario

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario


@takes_scenario
def step(scenario: "Scenario", policy: PolicyName = None, seed: Seed = 0) -> None:
    """Step through a run at an interactive prompt, with breakpoints.

    At the prompt, type help to list the commands. Commands can also come from standard input, one
    on each line.
    """
    from ...world.debugging.stepper import Stepper
    from .pdb_hook import short_stacks
    from .prompt import Prompt

    with short_stacks():
        Prompt(Stepper(scenario, policy, seed)).loop()
