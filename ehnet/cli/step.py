"""``ehnet step``."""

from ehnet.cli.common import Changes, RunNumber, ScenarioName, Seed, setup_from


def step(scenario: ScenarioName, run: RunNumber = 0, changes: Changes = None, seed: Seed = None) -> None:
    """Step through a run, and ask why things happen."""
    setup = setup_from(scenario, changes, seed)

    from ehnet.network.network import draw_network
    from ehnet.views.stepper import Stepper

    Stepper(draw_network(setup, run)).converse()
