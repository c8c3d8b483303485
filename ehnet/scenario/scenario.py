"""The scenario that users hold."""

from collections.abc import Mapping
from typing import Any, NoReturn

from ehnet._errors import collecting, warn
from ehnet._files import StrPath
from ehnet.scenario import schema
from ehnet.scenario.resolve import resolve
from ehnet.scenario.settings import Origin, Settings, extend, read_settings
from ehnet.scenario.setup import Setup


class Scenario:
    """A checked, frozen description of a network, its harvest and its controller.

    Pass the keys of a scenario file, with a dict for each section::

        Scenario(topology={"pairs": 3}, harvest={"mean": "40 mW"})

    Read them back in SI units, as in ``scenario.harvest.mean``. Bad input raises :class:`ScenarioError`.
    """

    name: str
    seed: int
    time: schema.Time
    topology: schema.Topology
    channel: schema.Channel
    qos: schema.Qos
    relay: schema.Relay
    battery: schema.Battery
    harvest: schema.Harvest
    control: schema.Control
    sweep: schema.Sweep
    _settings: Settings
    _setup: Setup
    _warned: list[str]

    def __init__(self, **keys: Any) -> None:
        _fill(self, extend(keys, Origin()), [])

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a copy with some dotted keys changed, as in ``{"topology.relays": 12}``. None restores a default."""
        return _fill(object.__new__(Scenario), self._settings.overlay(changes, Origin()), self._warned)

    def to_dict(self) -> dict[str, Any]:
        """Return every key that has an effect, in SI units. ``Scenario(**scenario.to_dict())`` gives the same runs."""
        return self._setup.to_dict()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A scenario is frozen. Use replace() to get a changed copy.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self.seed, self._setup.clock))

    def __repr__(self) -> str:
        setup = self._setup
        size = f"pairs={len(setup.pairs)} relays={len(setup.relays)} blocks={setup.clock.blocks}"
        return f"<Scenario {self.name!r} {size} planner={self.control.planner!r}>"


def _fill(scenario: Scenario, settings: Settings, warned: list[str]) -> Scenario:
    with collecting() as messages:
        setup = resolve(settings)
    public = {name: getattr(setup, name) for name in ("name", "seed", *schema.SECTIONS)}
    vars(scenario).update(public, _settings=settings, _setup=setup, _warned=messages)
    for message in messages:
        if message not in warned:
            warn(message)
    return scenario


def load(source: StrPath) -> Scenario:
    """Read a scenario from a TOML file, or by the name of a built-in one."""
    return _fill(object.__new__(Scenario), read_settings(source), [])


def settings_of(scenario: Scenario | StrPath) -> Settings:
    """Return what was written for a scenario, or for the file or name of one."""
    return scenario._settings if isinstance(scenario, Scenario) else read_settings(scenario)


def setup_of(scenario: Scenario | StrPath) -> Setup:
    """Return the checked form of a scenario, or of the file or name of one."""
    return (scenario if isinstance(scenario, Scenario) else load(scenario))._setup
