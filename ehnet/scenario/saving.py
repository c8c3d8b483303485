"""Writing a scenario as a file that extends the one it came from."""

import os
from pathlib import Path
from typing import Any

from ehnet.scenario.keys import KEYS
from ehnet.scenario.layers import Layers
from ehnet.scenario.own_code import REFERENCE
from ehnet.scenario.syntax import to_toml


def as_toml(layers: Layers, folder: Path) -> str:
    """Write every key that no file has given. File names are written as seen from ``folder``."""
    lines = []
    if layers.files:
        is_builtin = layers.label == layers.files[-1].stem and not Path(layers.label).is_file()
        lines.append(f"extends = {to_toml(layers.label if is_builtin else _seen_from(folder, layers.files[-1]))}")
    lines += [f'{_dotted(key)} = "default"' for key in layers.undoings()]
    tables: dict[str, list[str]] = {}
    for key, value in layers.values.items():
        if layers.origins[key].text or (key.startswith("changes.") and value == {}):
            continue
        text = to_toml(_moved(layers, key, value, folder))
        if key.startswith("changes.") and key.count(".") == 2:
            table, _, name = key.rpartition(".")
            tables.setdefault(table, []).append(f"{_bare(name)} = {text}")
        else:
            lines.append(f"{_dotted(key)} = {text}")
    for table, entries in tables.items():
        lines += ["", f"[changes.{_bare(table.partition('.')[2])}]", *entries]
    return "\n".join(lines) + "\n"


def _bare(name: str) -> str:
    return name if name.isascii() and name.replace("-", "_").isidentifier() else to_toml(name)


def _dotted(key: str) -> str:
    """In quotes, a key clashes with no table that has the same beginning."""
    return key if key in KEYS and not KEYS[key].plug_in and key != "topology.relays" else to_toml(key)


def _moved(layers: Layers, key: str, value: Any, folder: Path) -> Any:
    if isinstance(value, list) and key == "harvest.file":
        return [_moved(layers, key, name, folder) for name in value]
    if isinstance(value, dict) and "use" in value:
        return value | {"use": _moved(layers, key, value["use"], folder)}
    if not isinstance(value, str):
        return value
    if code := REFERENCE.fullmatch(value):
        return f"{_seen_from(folder, layers.path(key, code[1]))}:{code[2]}"
    names_a_file = key in KEYS and KEYS[key].names_files and layers.path(key, value).is_file()
    return _seen_from(folder, layers.path(key, value)) if names_a_file else value


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # it is on another Windows drive
        return path.as_posix()
