"""``ehnet.Scenario`` and ``ehnet.load``."""

import pickle
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

from ehnet._errors import collecting, warn
from ehnet._files import StrPath
from ehnet.scenario import keys
from ehnet.scenario.layers import Layers, Origin, extend, read_layers
from ehnet.scenario.resolve import resolve
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.rf_keys import RfKeys


class Scenario:
    """A checked, frozen description of a network, its harvest and its controller.

    Pass the keys of a scenario file, with a dict for each section::

        Scenario(topology={"pairs": 3}, harvest={"mean": "40 mW"})

    Read them back in SI units, as in ``scenario.harvest.mean``.

    Args:
        **sections: The keys and the sections of a scenario file. A quantity may be a number in SI units, a text with a
            unit, a pint quantity or, for a time, a ``timedelta``.

    Attributes:
        name: The scenario's name.
        seed: The seed that, with a run's number, fixes the run's random draws.
        time: The lengths of a block, an interval and the run.
        topology: The pairs, the relays and their places.
        channel: The path loss, the fading and the noise.
        qos: The target that each pair must meet.
        relay: The relays' protocol and radio.
        battery: The relays' energy stores.
        harvest: The energy that the relays gather.
        rf: How the relays harvest radio power.
        control: The planner, what it knows, and the selection rule.
        sweep: The defaults for :func:`sweep`.

    Raises:
        ScenarioError: If a key is unknown or a value is not valid. The message names the key and what to change.
    """

    name: str
    seed: int
    time: keys.TimeKeys
    topology: keys.TopologyKeys
    channel: keys.ChannelKeys
    qos: keys.QosKeys
    relay: keys.RelayKeys
    battery: keys.BatteryKeys
    harvest: keys.HarvestKeys
    rf: RfKeys
    control: keys.ControlKeys
    sweep: keys.SweepKeys
    _layers: Layers
    _resolved: ResolvedScenario
    _warned: list[str]

    def __init__(self, **sections: Any) -> None:
        _fill(self, extend(sections, Origin()), [])

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a copy with some keys changed.

        Args:
            changes: Dotted keys and their new values, as in ``{"topology.relays": 12}``. None restores a default.

        Returns:
            A new :class:`Scenario`. This one stays as it is.

        Raises:
            ScenarioError: If a key is unknown, or the changed scenario is not valid.
        """
        return _fill(object.__new__(Scenario), self._layers.overlay(changes, Origin()), self._warned)

    def to_dict(self) -> dict[str, Any]:
        """Return every key that has an effect, in SI units.

        Returns:
            A dict in the form of a scenario file. ``Scenario(**scenario.to_dict())`` gives the same runs.
        """
        return self._resolved.to_dict()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A scenario is frozen. Use replace() to get a changed copy.")

    def __getstate__(self) -> bytes:
        import cloudpickle  # a plug-in may be a lambda

        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes | dict[str, Any]) -> None:
        vars(self).update(pickle.loads(state) if isinstance(state, bytes) else state)

    def __deepcopy__(self, memo: object) -> "Scenario":
        return self  # it is frozen

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self.seed, self._resolved.timing))

    def __repr__(self) -> str:
        resolved = self._resolved
        size = f"pairs={len(resolved.pairs)} relays={len(resolved.relays)} blocks={resolved.timing.blocks}"
        return f"<Scenario {self.name!r} {size} planner={self.control.planner!r}>"


def _fill(scenario: Scenario, layers: Layers, warned: list[str]) -> Scenario:
    with collecting() as messages:
        resolved = resolve(layers)
    public = {name: getattr(resolved, name) for name in ("name", "seed", *keys.SECTIONS)}
    vars(scenario).update(public, _layers=layers, _resolved=resolved, _warned=messages)
    for message in messages:
        if message not in warned:
            warn(message)
    return scenario


def load(source: StrPath, *, allow_code: bool = False) -> Scenario:
    """Read a scenario from a TOML file, or by the name of a built-in one.

    Args:
        source: The path of the file, or a name such as ``"one-pair"``. The command ``ehnet scenarios`` lists the names.
        allow_code: Whether a key may name a function in a Python file, as in ``"rules.py:name"``. That file is then
            run. It also holds for what :meth:`Scenario.replace` makes of the scenario.

    Returns:
        The checked :class:`Scenario`.

    Raises:
        ScenarioError: If there is no such file or name, or the file cannot be read or is not a valid scenario.
    """
    return _fill(object.__new__(Scenario), replace(read_layers(source), allow_code=allow_code is True), [])


def scenario_of(layers: Layers) -> Scenario:
    """Undo :func:`layers_of`."""
    return _fill(object.__new__(Scenario), layers, [])


def layers_of(scenario: Scenario | StrPath) -> Layers:
    """Return what was written for a scenario, or for the file or name of one."""
    return scenario._layers if isinstance(scenario, Scenario) else read_layers(scenario)


def resolved_of(scenario: Scenario | StrPath) -> ResolvedScenario:
    """Return the checked form of a scenario, or of the file or name of one."""
    return (scenario if isinstance(scenario, Scenario) else load(scenario))._resolved
