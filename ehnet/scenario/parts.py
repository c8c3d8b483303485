"""Keys whose names the user chooses: a change's keys, one listed relay's, and the parameters of a user's function.

The layers hold each of them under its own dotted key, so that it can be set and swept like any other.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ehnet import _limits
from ehnet._errors import quote, suggest
from ehnet.scenario import changes
from ehnet.scenario.change_keys import CHANGE_KEYS
from ehnet.scenario.keys import KEYS, PER_RELAY
from ehnet.scenario.own_code import own_code
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.values import Amount

if TYPE_CHECKING:
    from ehnet.scenario.layers import Layers


def with_own_keys(listed: Any, layers: "Layers", parts: dict[str, Any]) -> Any:
    """Lay each ``topology.relays.NAME.KEY`` over its relay, and note its value in ``parts``."""
    own = layers.below("topology.relays")
    if not own:
        return listed
    relays = [] if isinstance(listed, int) else [dict(relay) for relay in listed]
    by_name = {relay.get("name", f"R{index}"): relay for index, relay in enumerate(relays)}
    for path, value in own.items():
        dotted = f"topology.relays.{path}"
        name, _, key = path.rpartition(".")
        if isinstance(listed, int):
            layers.fail(
                dotted, "the relays are placed at random. List them in topology.relays to give one its own keys."
            )
        if name not in by_name:
            layers.fail(dotted, f"{quote(name)} is not a relay. {suggest(name, by_name)}")
        try:
            by_name[name][key] = parts[dotted] = PER_RELAY[key](value)
        except ValueError as error:
            layers.fail(dotted, str(error))
    return tuple(relays)


def with_changes(scenario: ResolvedScenario, layers: "Layers") -> ResolvedScenario:
    """Read the changes, in the order in which they were first named."""
    tables: dict[str, dict[str, Any]] = {}
    for path, value in layers.below("changes").items():
        name, _, key = path.partition(".")
        table = tables.setdefault(name, {})
        if key:
            table[key] = value
    _limits.check(len(tables), _limits.NAMED_CHANGES, "named changes", layers.place("changes"))
    found: list[changes.Change | changes.OwnProcess] = []
    parts = dict(scenario.parts)
    files = list(scenario.files)
    turns = 0.0
    for name, table in tables.items():
        dotted = f"changes.{name}"
        if layers.values[dotted] != {} or "use" in table:
            function = own_code(layers, dotted, "", parts, files)
            found.append(changes.read_process(name, function, layers.place(dotted)))
            continue

        def place(key: str, dotted: str = dotted) -> str:
            return layers.place(f"{dotted}.{key}" if key and f"{dotted}.{key}" in layers.values else dotted)

        change = changes.read_change(scenario, name, table, place)
        changes.warn_if_idle(scenario, change, place)
        turns += changes.count_turns(scenario, change)
        changes.check_turns(turns, place("every"))
        found.append(change)
        parts |= dict(_shown(change, table))
    return (
        replace(scenario, changes=tuple(found), parts=parts, files=tuple(dict.fromkeys(files))) if found else scenario
    )


def _shown(change: changes.Change, table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the value in SI units of each key that was written."""
    known = vars(change) | {"until": change.at + (change.lasts or 0.0)}
    for key in table.keys() & CHANGE_KEYS.keys():
        value = known.get(key, change.value)
        yield f"changes.{change.name}.{key}", value.value if isinstance(value, Amount) else value


def is_part(key: str) -> bool:
    """Say whether a dotted key is one of these, and not a declared one."""
    return key not in KEYS and not key.startswith("harvest.shading.")
