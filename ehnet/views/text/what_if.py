"""The stepper's commands that change a run, and the words for the changes in force."""

import itertools
import re
import shlex
from collections.abc import Collection
from typing import Any

from ehnet._errors import ScenarioError, quote
from ehnet._files import expanded, whole
from ehnet.logs.events import effect_of
from ehnet.scenario.change_keys import CHANGE_VALUES
from ehnet.scenario.saving import as_toml
from ehnet.scenario.syntax import parse_value
from ehnet.stepping.branch import Branch
from ehnet.stepping.seekable_run import BlockRecord

_EXAMPLE = "do fail R0 lasts=1s"
_MOST_NAMED = 6


def parse_do(argument: str, nodes: Collection[str]) -> tuple[str, dict[str, Any]]:
    """Read ``KIND [NODE ...] [AMOUNT] [KEY=VALUE ...]``. A value runs on to the next key, so it may have spaces."""
    head, *assignments = re.split(r"\s+(\w+)\s*=\s*", f" {argument}")
    try:
        words = [word.strip(",") for word in shlex.split(head)]
    except ValueError:
        raise ScenarioError(
            f"A quote in {quote(head.strip())} is not closed. Write something like: {_EXAMPLE}"
        ) from None
    if not words:
        raise ScenarioError(f"do takes a kind of change, then any nodes and keys, as in: {_EXAMPLE}")
    if (amount_key := CHANGE_VALUES.get(words[0].lower())) is not None:
        rest = list(itertools.dropwhile(lambda word: word in nodes or not re.match(r"-?\.?\d", word), words[1:]))
        if rest and not any(word in nodes for word in rest):
            assignments += [amount_key, " ".join(rest)]
            words = words[: -len(rest)]
    keys = {key.lower(): parse_value(value) for key, value in zip(assignments[::2], assignments[1::2], strict=True)}
    if len(keys) < len(assignments) // 2 or (words[1:] and "nodes" in keys):
        raise ScenarioError("A key, or the list of nodes, is given twice. Keep one.")
    return words[0], ({"nodes": words[1:]} if words[1:] else {}) | keys


def save(branch: Branch, name: str) -> str:
    """Write the scenario with its changes, and return the command that repeats the run."""
    name = name.strip("\"'")
    if not name.lower().endswith(".toml"):
        raise ScenarioError("save takes the name of a new scenario file, as in: save mended.toml")
    run = branch.network.streams.run
    command = ["ehnet", "run", name, *(["--run", str(run)] if run else [])]
    command += ["--allow-code"] if branch.layers.allow_code else []
    with whole(name, branch.network.scenario.files) as draft:
        heading = f"# Saved while stepping through run {run}.\n"
        draft.write_text(heading + as_toml(branch.layers, expanded(name).absolute().parent), "utf-8")
    return shlex.join(command)


def changes_in_force(record: BlockRecord) -> list[str]:
    """Say what is in force in a block, and since when."""
    remarks = [f"In force since block {start.block}: {start.name}, {effect_of(start)}." for start in record.changes]
    more = len(remarks) - _MOST_NAMED
    remarks = remarks[:_MOST_NAMED] + ([f"{more:,} more changes are in force."] if more > 0 else [])
    planned_at = record.planned_at
    if unseen := [start.name for start in record.changes if start.block > planned_at]:
        remarks.append(f"The plan is from block {planned_at}, and does not know of {', '.join(unseen[:_MOST_NAMED])}.")
    return remarks
