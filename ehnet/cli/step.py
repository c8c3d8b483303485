"""``ehnet step``."""

from ehnet.cli.common import Changes, RunNumber, ScenarioName, Seed, resolved_from


def step(scenario: ScenarioName, run: RunNumber = 0, changes: Changes = None, seed: Seed = None) -> None:
    """Step through a run, and ask why things happen."""
    resolved = resolved_from(scenario, changes, seed)

    from ehnet.network.network import draw_network
    from ehnet.views.text.stepper import Stepper

    Stepper(draw_network(resolved, run)).converse()
