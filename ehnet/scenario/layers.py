"""What the user wrote, key by key, and where. Later layers go over earlier ones: ``extends``, the file, ``--set``."""

import difflib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, suggest
from ehnet._files import StrPath, expanded
from ehnet.readers.text import decode, read_bytes
from ehnet.readers.traces.series import FrozenSeries, is_pandas
from ehnet.scenario.builtin import builtin_scenarios
from ehnet.scenario.change_keys import CHANGE_KEYS
from ehnet.scenario.graph import as_table, is_networkx
from ehnet.scenario.keys import KEYS, PER_RELAY, SECTIONS
from ehnet.scenario.quantities import as_text, has_unit, with_units_as_text
from ehnet.scenario.syntax import line_of, parse_toml
from ehnet.scenario.values import text, word


def _rivals(key: str) -> list[str]:
    """Return the keys that say the same in another way. One that stands for several yields to no single one."""
    if key not in KEYS:
        change, _, name = key.rpartition(".")
        other = {"until": "lasts", "lasts": "until"}.get(name)
        return [f"{change}.{other}"] if other and change.startswith("changes.") else []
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
    undone: tuple[str, ...] = ()  # the keys of those files that were put back to their defaults
    allow_code: bool = False  # whether a key may name a function in a file

    def below(self, key: str) -> dict[str, Any]:
        """Return the values of the keys that begin with this one, by the rest of their names."""
        prefix = f"{key}."
        return {name.removeprefix(prefix): value for name, value in self.values.items() if name.startswith(prefix)}

    def undoings(self) -> list[str]:
        """Return the fewest keys that, set to "default", undo what ``undone`` lists."""
        return [key for key in self.undone if key.rpartition(".")[0] not in self.undone or key[:8] != "changes."]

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
        values = dict(self.values)
        origins = dict(self.origins)
        seen = set()
        for written, value in _flatten(changes, origin):
            key, _, part = canonical_key(written, origin).partition("|")
            if (key, part) in seen:
                raise ScenarioError(f"{origin.place(key)} is given twice. Keep one.")
            seen.add((key, part))
            value = plain(value, origin.place, key)
            if isinstance(value, str) and value == "default" and not (key in KEYS and KEYS[key].is_name) and not part:
                value = None
            if part:
                value = {**(values[key] if isinstance(values.get(key), dict) else {}), part: value}
            for rival in _rivals(key) if value is not None else ():
                if (rival, "") not in seen:
                    values.pop(rival, None)
            if key.partition(".")[0] == "changes":
                _lay_change(values, origins, key, value, origin)
                continue
            values.pop(key, None)  # so that the keys stay in the order of their layers
            values[key] = value
            origins[key] = origin
        undone = [key for key, value in values.items() if value is None and key in self.values and self.files]
        values = {key: value for key, value in values.items() if value is not None}
        undone = [key for key in (*self.undone, *undone) if key not in values]
        return replace(self, values=values, origins={key: origins[key] for key in values}, undone=tuple(undone))


def _lay_change(values: dict[str, Any], origins: dict[str, Origin], key: str, value: Any, origin: Origin) -> None:
    """``changes.NAME`` itself holds a function, or else an empty table. It keeps the change's place in the order."""
    change = ".".join(key.split(".")[:2])
    table = value if key == change and isinstance(value, dict) else None
    if table is None and key != change:
        table = {key.rpartition(".")[2]: value}
        is_other = False
    else:
        kinds = [str(values.get(f"{change}.{name}")) for name in ("do", "use")]
        is_other = table is None or any(name in table and str(table[name]) not in kinds for name in ("do", "use"))
    for old in (
        [old for old in values if old.startswith(f"{key}.")] if is_other and (key in values or "." not in key) else ()
    ):
        values[old] = None
    if table is None:
        values[key] = value
        origins[key] = origin
        return
    only_undoes = bool(table) and all(entry is None for entry in table.values())
    if is_other or (values.get(change) is None and not only_undoes):
        values[change] = {}
        origins[change] = origin
    for name, entry in table.items():
        dotted = f"{change}.{_spelt(str(name))}"
        for rival in _rivals(dotted) if entry is not None else ():
            if key == change and rival.rpartition(".")[2] not in table:
                values.pop(rival, None)
        values[dotted] = None if isinstance(entry, str) and entry == "default" else entry
        origins[dotted] = origin


def _spelt(name: str) -> str:
    """A declared key has one spelling. The parameter of a user's function keeps its own."""
    key = word(name).replace("-", "_")
    return key if key in CHANGE_KEYS or key == "use" else name.strip()


def _flatten(changes: Mapping[str, Any], origin: Origin) -> Iterator[tuple[str, Any]]:
    if not isinstance(changes, Mapping):
        raise ScenarioError(f'{quote(changes)} is not a dict. Pass something like {{"topology.relays": 12}}.')
    for name, value in changes.items():
        section = word(str(name))
        if section == "changes" and isinstance(value, Mapping):
            for change, table in value.items():
                if "." in str(change) and isinstance(table, Mapping):
                    raise ScenarioError(
                        f"{origin.place('changes')}: the name {quote(change)} has a dot. Choose another."
                    )
                yield f"changes.{change}", table
        elif section == "changes" and value not in (None, "default"):
            mend = 'Give each change a name, as in [changes.storm] with do = "shade" below it.'
            raise ScenarioError(f"{origin.place(section)} is a section of named tables. {mend}")
        elif section in ("topology.relays", "topology.beacons") and isinstance(value, Mapping) and "at" not in value:
            for relay, table in value.items():
                own = table if isinstance(table, Mapping) else {"": table}
                yield from ((f"{name}.{relay}.{key}".removesuffix("."), entry) for key, entry in own.items())
        elif section in SECTIONS and isinstance(value, Mapping):
            yield from _flatten({f"{name}.{key}": entry for key, entry in value.items()}, origin)
        elif section in SECTIONS and value is not None:
            example = next(iter(SECTIONS[section].model_fields))
            raise ScenarioError(
                f"{origin.place(section)} is a section. Set one of its keys, such as {section}.{example}."
            )
        elif isinstance(value, Mapping) and "." not in section and section not in KEYS:
            raise ScenarioError(
                f"{origin.place(str(name))}: there is no such section. {suggest(section, [*SECTIONS, 'changes'])}"
            )
        elif section not in SECTIONS:
            yield str(name), value


def canonical_key(written: str, origin: Origin) -> str:
    """Return a key in its one spelling, with a bar before the part of an inline table. Refuse an unknown key."""
    key = ".".join(word(part).replace("-", "_") for part in written.split("."))
    if key in KEYS:
        return key
    if key in ("harvest.shading.low", "harvest.shading.high"):
        return "|".join(key.rsplit(".", 1))
    if (part := _part_named(key, written, origin)) is not None:
        return part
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


def _part_named(key: str, written: str, origin: Origin) -> str | None:
    """Spell a key that has a name of the user's own in it, or return None for any other."""
    words = [part.strip() for part in written.split(".")]
    start = ".".join(key.split(".")[:2])
    if key.partition(".")[0] == "changes" and len(words) <= 3:
        try:
            return ".".join(["changes", *map(text, words[1:2]), *map(_spelt, words[2:])])
        except ValueError as error:
            raise ScenarioError(f"{origin.place('changes')}: {error}") from None
    if start == "topology.relays" and len(words) > 3:
        if (name := key.rpartition(".")[2]) not in PER_RELAY:
            raise ScenarioError(f"{origin.place(written[:200])}: a relay has no such key. {suggest(name, PER_RELAY)}")
        return ".".join([start, *words[2:-1], name])
    if start == "topology.beacons" and len(words) > 3:
        if not key.endswith(".power"):
            raise ScenarioError(f"{origin.place(written[:200])}: only a beacon's power can be set on its own.")
        return ".".join([start, *words[2:-1], "power"])
    return f"{start}.{words[2]}" if start in KEYS and KEYS[start].plug_in and len(words) == 3 else None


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
    if path.suffix.lower() == ".graphml":
        mend = f"Name it in a scenario's topology.graph, or try: ehnet run one-pair --set topology.graph={label}"
        raise ScenarioError(f"{label} is a graph, and not a scenario. {mend}")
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
