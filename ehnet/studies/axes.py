"""The axes of a sweep, as a user writes them. An axis moves one key, or several together."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ehnet._errors import ScenarioError, quote
from ehnet.scenario.keys import SECTIONS
from ehnet.scenario.layers import Layers, Origin, canonical_key, plain
from ehnet.scenario.syntax import parse_values


class Axis(NamedTuple):
    """Each step gives a value to every key of the axis."""

    steps: list[dict[str, Any]]
    origin: Origin


def axes_of(layers: Layers, over: Mapping[Any, Any] | None, origin: Origin) -> list[Axis]:
    """Return the scenario's own axes and then those of ``over``, which takes a key over in its place."""
    given, axes = _read({} if over is None else over, origin), []
    if isinstance(own := layers.values.get("sweep.over"), dict):
        where, order = layers.origins["sweep.over"], list(layers.values)
        # A key that a later layer sets is pinned there, and is swept no more.
        taken = {key for key in order[order.index("sweep.over") :] if layers.origins[key] != where}
        taken |= {key for axis in given for key in axis.steps[0]}
        for axis in _read(own, Origin(layers.place("sweep.over"), where.folder)):
            axes += [new for new in given if new.steps[0].keys() & axis.steps[0].keys() and new not in axes]
            if axis.steps[0].keys() - taken:
                axes.append(_without(axis, taken))
    return axes + [axis for axis in given if axis not in axes]


def _without(axis: Axis, keys: set[str]) -> Axis:
    if not keys & axis.steps[0].keys():
        return axis
    steps = [{key: value for key, value in step.items() if key not in keys} for step in axis.steps]
    return Axis([step for index, step in enumerate(steps) if step not in steps[:index]], axis.origin)


def _read(over: Mapping[Any, Any], origin: Origin) -> list[Axis]:
    if not isinstance(over, Mapping):
        raise ScenarioError(
            f'{origin.label}: {quote(over)} is not a dict. Pass one like {{"topology.relays": [4, 8]}}.'
        )
    axes, seen = [], set()
    for names, written in _entries(over):
        keys = [canonical_key(name, origin).replace("|", ".") for name in names]
        for key in keys:
            if key in seen or key.startswith("sweep."):
                fault = "is given twice" if key in seen else "cannot be swept"
                raise ScenarioError(f"{origin.place(key)} {fault}. Remove it.")
            seen.add(key)
        place = origin.place(",".join(keys))
        values = parse_values(written, place) if isinstance(written, str) else plain(written, origin.place, keys[0])
        if not isinstance(values, list) or not values:
            raise ScenarioError(f'{place}: {quote(values)} is not a list of values. Write [2, 4, 8] or "2..20".')
        axes.append(Axis([_step(keys, value, place) for value in values], origin))
    return axes


def _entries(over: Mapping[Any, Any]) -> Iterator[tuple[list[str], Any]]:
    for name, entry in over.items():
        if isinstance(name, str) and isinstance(entry, Mapping) and (name in SECTIONS or name.startswith("changes")):
            yield from _entries({f"{name}.{key}": values for key, values in entry.items()})
        else:
            yield [*map(str, name)] if isinstance(name, tuple) and name else str(name).split(","), entry


def _step(keys: list[str], value: Any, place: str) -> dict[str, Any]:
    if len(keys) == 1 or not isinstance(value, list):
        return dict.fromkeys(keys, value)
    if len(value) != len(keys):
        mend = "Give one value for them all, or a list with one for each."
        raise ScenarioError(f"{place}: {quote(value)} has {len(value)} values for {len(keys)} keys. {mend}")
    return dict(zip(keys, value, strict=True))
