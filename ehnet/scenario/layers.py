"""What the user wrote, key by key, and where. Later layers go over earlier ones: ``extends``, the file, ``--set``."""

import difflib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, suggest
from ehnet._files import StrPath, expanded
from ehnet.readers.text import decode, read_bytes
from ehnet.readers.traces.series import FrozenSeries, is_pandas
from ehnet.scenario.builtin import builtin_scenarios
from ehnet.scenario.graph import as_table, is_networkx
from ehnet.scenario.keys import KEYS, SECTIONS
from ehnet.scenario.quantities import as_text, has_unit, with_units_as_text
from ehnet.scenario.syntax import line_of, parse_toml
from ehnet.scenario.values import word


def _rivals(key: str) -> list[str]:
    """Return the keys that say the same in another way. One that stands for several yields to no single one."""
    return [*KEYS[key].instead_of, *(other for other, facts in KEYS.items() if facts.instead_of == (key,))]


@dataclass(frozen=True)
class Origin:
    """Where some keys were written."""

    label: str = ""  # a file or a flag; empty for Python
    folder: Path = field(default_factory=Path.cwd)  # what file names are relative to
    text: str = ""
    builtin: bool = False

    def place(self, key: str) -> str:
        """Return the start of a message about a key."""
        line = line_of(self.text, key)
        return f"{self.label}, line {line}: {key}" if line else f"{self.label}: {key}".removeprefix(": ")


@dataclass(frozen=True)
class Layers:
    """Unchecked values by dotted key."""

    values: Mapping[str, Any] = field(default_factory=dict)
    origins: Mapping[str, Origin] = field(default_factory=dict)
    files: tuple[Path, ...] = ()  # the scenario files that were read, the outermost last
    label: str = ""  # the scenario as the user named it
    reset: bool = False  # whether a file's key was put back to its default, which no command line can say

    def place(self, key: str) -> str:
        """Return the start of a message about a key, whether or not it was written."""
        if key in ("topology.pairs", "topology.relays") and key not in self.values and "topology.graph" in self.values:
            key = "topology.graph"  # which gave the nodes
        return self.origins.get(key, Origin(self.label, Path())).place(key)

    def fail(self, key: str, message: str) -> NoReturn:
        """Refuse a key."""
        raise ScenarioError(f"{self.place(key)}: {message}") from None

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Put the key that named a file in front of any error about that file."""
        try:
            yield
        except ScenarioError as error:
            self.fail(key, str(error))

    def path(self, key: str, name: str) -> Path:
        """Return the file that a key names."""
        return self.origins[key].folder / expanded(name.replace("\0", ""))

    def overlay(self, changes: Mapping[str, Any], origin: Origin) -> "Layers":
        """Lay dotted keys or whole sections over these layers. None or "default" puts a key back to its default."""
        values, origins, seen = dict(self.values), dict(self.origins), set()
        for written, value in _flatten(changes, origin):
            key, _, part = canonical_key(written, origin).partition("/")
            if (key, part) in seen:
                raise ScenarioError(f"{origin.place(key)} is given twice. Keep one.")
            seen.add((key, part))
            value = plain(value, origin.place, key)
            if isinstance(value, str) and value == "default" and not KEYS[key].is_name and not part:
                value = None
            if part:
                value = {**(values[key] if isinstance(values.get(key), dict) else {}), part: value}
            for rival in _rivals(key) if value is not None else ():
                if (rival, "") not in seen:
                    values.pop(rival, None)
            values.pop(key, None)  # so that the keys stay in the order of their layers
            values[key], origins[key] = value, origin
        reset = any(value is None and key in self.values for key, value in values.items()) and bool(self.files)
        values = {key: value for key, value in values.items() if value is not None}
        return Layers(values, {key: origins[key] for key in values}, self.files, self.label, self.reset or reset)


def _flatten(changes: Mapping[str, Any], origin: Origin) -> Iterator[tuple[str, Any]]:
    if not isinstance(changes, Mapping):
        raise ScenarioError(f'{quote(changes)} is not a dict. Pass something like {{"topology.relays": 12}}.')
    for name, value in changes.items():
        section = word(str(name))
        if section in SECTIONS and isinstance(value, Mapping):
            yield from ((f"{name}.{key}", entry) for key, entry in value.items())
        elif section in SECTIONS and value is not None:
            example = next(iter(SECTIONS[section].model_fields))
            raise ScenarioError(
                f"{origin.place(section)} is a section. Set one of its keys, such as {section}.{example}."
            )
        elif isinstance(value, Mapping) and "." not in section and section not in KEYS:
            raise ScenarioError(f"{origin.place(str(name))}: there is no such section. {suggest(section, SECTIONS)}")
        elif section not in SECTIONS:
            yield str(name), value


def canonical_key(written: str, origin: Origin) -> str:
    """Return a key in its one spelling, with a slash before the part of an inline table. Refuse an unknown key."""
    key = ".".join(word(part).replace("-", "_") for part in written.split("."))
    if key in KEYS:
        return key
    if key in ("harvest.shading.low", "harvest.shading.high"):
        return "/".join(key.rsplit(".", 1))
    section, _, name = key.rpartition(".")
    ends = {known.rpartition(".")[2]: known for known in KEYS}
    siblings = [known for known in KEYS if known.startswith(f"{section}.")]
    near = difflib.get_close_matches(name[:100], [known.partition(".")[2] for known in siblings], n=1, cutoff=0.7)
    anywhere = difflib.get_close_matches(name[:100], ends, n=1, cutoff=0.75)
    if name == "extends":
        hint = "Put extends at the top of a scenario file, above the first section."
    elif name in ends or (anywhere and not near):
        hint = f"Did you mean {ends[anywhere[0]]!r}?"
    else:
        hint = f"Did you mean '{section}.{near[0]}'?" if near else suggest("", siblings or ["name", "seed", *SECTIONS])
    raise ScenarioError(f"{origin.place(written[:200])}: there is no such key. {hint}")


def plain(value: Any, place: Callable[[str], str], key: str, depth: int = 0) -> Any:
    """Copy a value into plain lists, dicts and numbers, so that the caller's later edits cannot reach a scenario."""
    if isinstance(value, float | int | str) and type(value).__module__ == "builtins":
        return value
    if depth > _limits.NESTING:
        raise ScenarioError(f"{place(key)}: the value is nested past ehnet's limit of {_limits.NESTING}. Flatten it.")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if key == "harvest.series" and is_pandas(value):
        return FrozenSeries(with_units_as_text(value))
    if key == "topology.graph" and is_networkx(value):
        value = as_table(value)
    if has_unit(value):
        try:
            return as_text(value, key, depth)
        except ValueError as error:
            raise ScenarioError(f"{place(key)}: {error}") from None
    if hasattr(value, "tolist") and not isinstance(value, type):
        return plain(value.tolist(), place, key, depth + 1)
    if isinstance(value, range):
        _limits.check(len(value[: _limits.RATES + 1]), _limits.INTERVALS, "values", place(key))
    if isinstance(value, list | tuple | range):
        return [plain(item, place, key, depth + 1) for item in value]
    if isinstance(value, dict):
        return {name: plain(item, place, key, depth + 1) for name, item in value.items()}
    return value


def read_layers(source: StrPath, folder: Path | None = None, chain: tuple[Path, ...] = ()) -> Layers:
    """Read a scenario file or a built-in scenario, over whatever it extends."""
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f'{quote(source)} names no scenario. Give a file or a built-in name such as "one-pair".')
    name, builtins = os.fspath(source), builtin_scenarios()
    path = (folder or Path()) / expanded(name.replace("\0", ""))
    short = name.lower().removesuffix(".toml")
    builtin = short in builtins and (not os.path.isfile(path) or path.resolve() in chain[-1:])
    if builtin:
        path = builtins[short]
    elif not os.path.exists(path) and re.fullmatch(r"[\w-]*", name):
        if not name or not os.path.isfile(f"{path}.toml"):
            raise ScenarioError(f"{quote(name)} is neither a file nor a built-in scenario. {suggest(name, builtins)}")
        path = Path(f"{path}.toml")
    label = short if builtin else str(path)
    text = decode(read_bytes(path, _limits.SCENARIO_BYTES), label)
    if path.resolve() in chain:
        circle = " -> ".join(file.name for file in (*chain, path))
        raise ScenarioError(f"the files form a cycle: {circle}. Remove one extends.")
    _limits.check(len(chain) + 1, _limits.EXTENDS_DEPTH, "files in a chain of extends", label)
    origin = Origin(label, path.parent.absolute(), text, builtin)
    layers = extend(parse_toml(text, label), origin, (*chain, path.resolve()))
    return Layers(layers.values, layers.origins, (*layers.files, path.absolute()), label)


def extend(written: Mapping[str, Any], origin: Origin, chain: tuple[Path, ...] = ()) -> Layers:
    """Lay keys over the scenario that their ``extends`` names, or over nothing."""
    changes, base = dict(written), Layers()
    for key in [key for key in changes if word(key) == "extends"][:1]:
        if (parent := changes.pop(key)) is not None:
            try:
                base = read_layers(parent, Path(origin.label).parent if chain else origin.folder, chain)
            except ScenarioError as error:
                raise ScenarioError(
                    str(error) if ": extends: " in str(error) else f"{origin.place(key)}: {error}"
                ) from None
    return base.overlay(changes, origin)
