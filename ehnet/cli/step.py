"""``ehnet step``."""

from ehnet.cli.common import AllowCode, Changes, RunNumber, ScenarioName, Seed, layers_from


def step(
    scenario: ScenarioName,
    run: RunNumber = 0,
    changes: Changes = None,
    seed: Seed = None,
    allow_code: AllowCode = False,
) -> None:
    """Step through a run, and ask why things happen."""
    from ehnet.scenario.resolve import resolve

    layers = layers_from(scenario, changes, seed, allow_code)
    resolved = resolve(layers)

    from ehnet.simulation.steady import network_of
    from ehnet.stepping.branch import Branch
    from ehnet.views.text.stepper import Stepper

    Stepper(Branch(network_of(resolved, run), layers)).converse()
