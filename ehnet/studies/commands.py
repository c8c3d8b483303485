"""The command that repeats one run of a study. It is stored for a POSIX shell, and shown for the shell at hand."""

import os
import re
import shlex
import sys
from typing import Any

from ehnet._wording import printable
from ehnet.scenario.keys import KEYS
from ehnet.scenario.layers import Layers
from ehnet.scenario.syntax import parse_value, to_toml

_IN_PYTHON = "ehnet.run(scenario, run={run})  # from Python, with this point's settings and plug-ins"


def repeat_command(layers: Layers) -> str:
    """Return the command that repeats a run of these layers, with ``{run}`` for its number."""
    words = ["ehnet", "run", layers.label or (str(layers.files[-1]) if layers.files else "one-pair")]
    changes = {
        key: value for key, value in layers.values.items() if not layers.origins[key].text and key[:6] != "sweep."
    }
    if isinstance(changes.get("topology.graph"), dict) or printable(words[2]) != words[2]:
        return _IN_PYTHON
    for key in layers.undoings():
        if key in KEYS and KEYS[key].is_name:  # "default" would be taken for a name
            return _IN_PYTHON
        words += ["--set", f"{key}=default"]
    try:
        for key, value in changes.items():
            if key.startswith("changes.") and value == {}:
                continue
            if key in KEYS and KEYS[key].names_files:
                value = (
                    [_nearby(layers, key, name) for name in value]
                    if isinstance(value, list)
                    else _nearby(layers, key, value)
                )
            bare = isinstance(value, str) and printable(value) == value.strip() and not set(value) & set("\"'[{\n")
            words += ["--set", f"{key}={value if bare else to_toml(value)}"]
    except TypeError:
        return _IN_PYTHON
    if layers.allow_code:
        words.append("--allow-code")
    return shlex.join(words) + " --run {run}"


def for_this_shell(command: str) -> str:
    """Quote a stored command anew on Windows, so that both cmd and PowerShell pass every word on as it is."""
    if sys.platform != "win32" or not command.startswith("ehnet "):
        return command
    words = shlex.split(command)
    for index, word in enumerate(words):
        key, _, value = word.partition("=")
        if words[index - 1] == "--set" and '"' in value:  # the two shells escape a double quote differently
            word = f"{key}={to_toml(parse_value(value), literal=True)}"
        if re.search(r'["`$]|%[^\s%]+%|\\$', word):
            return _IN_PYTHON.format(run=words[-1])
        words[index] = word if re.fullmatch(r"[\w.:/\\=+-]+", word, re.ASCII) else f'"{word}"'
    return " ".join(words)


def _nearby(layers: Layers, key: str, value: Any) -> Any:
    """Name a file as seen from the present folder, and leave any other value alone."""
    if not (isinstance(value, str) and os.path.isfile(path := layers.path(key, value))):
        return value
    try:
        return os.path.relpath(path)
    except ValueError:  # it is on another Windows drive
        return str(path)
