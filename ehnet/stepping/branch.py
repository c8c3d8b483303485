"""A scenario together with the changes that a user has made from outside its run."""

from dataclasses import replace
from typing import Any, NamedTuple

from ehnet._errors import ScenarioError, quote
from ehnet.network.network import Network
from ehnet.scenario.changes import Change, warn_if_idle
from ehnet.scenario.layers import Layers, Origin
from ehnet.scenario.values import text
from ehnet.simulation.own_processes import change_from_call
from ehnet.simulation.run import Run


class Branch(NamedTuple):
    """The ``network`` is what a run from the start needs, and the ``layers`` are the same as a user would write it."""

    network: Network
    layers: Layers

    @property
    def latest_start(self) -> int:
        """The block in which the change that was made last begins."""
        scenario = self.network.scenario
        change = scenario.changes[-1]
        assert isinstance(change, Change)
        return change.blocks(scenario.timing.block, 0)[0]

    def with_change(self, kind: Any, keys: dict[str, Any], earliest: int) -> "Branch":
        """Add a change that may not begin before the block ``earliest``. It comes after all the others."""
        scenario = self.network.scenario
        if earliest >= scenario.timing.blocks:
            raise ScenarioError(
                f"do({quote(kind)}): no block is left in which it could begin. Make it earlier in the run."
            )
        keys = {key: value for key, value in keys.items() if value is not None}
        name = self._name(kind, keys.pop("name", None))
        change = change_from_call(scenario, name, kind, keys, earliest)
        warn_if_idle(scenario, change, lambda key: f"do({quote(kind)})")
        table = {"do": change.do, "at": f"{earliest} blocks", **keys}
        layers = self._with_fixed_start().overlay({"changes": {name: table}}, Origin())
        return Branch(replace(self.network, scenario=replace(scenario, changes=(*scenario.changes, change))), layers)

    def _with_fixed_start(self) -> Layers:
        """Write a steady start as its levels. Found anew, it would move with the change, and so would the past."""
        scenario = self.network.scenario
        if not self.network.is_steady:
            return self.layers
        levels = self.network.initial.tolist()
        if isinstance(scenario.topology.relays, int):
            return self.layers.overlay({"battery.initial": levels}, Origin())
        own = {
            f"topology.relays.{name}.initial": level for name, level in zip(self.network.relays, levels, strict=True)
        }
        return self.layers.overlay({"battery.initial": None, **own}, Origin())

    def _name(self, kind: Any, given: Any) -> str:
        taken = {change.name for change in self.network.scenario.changes}
        if given is None:
            stem = str(kind).strip().lower()
            return next(name for n in range(len(taken) + 1) if (name := f"{stem}-{n + 1}") not in taken)
        try:
            if (name := text(given)) in taken or "." in name:
                raise ValueError(f"{quote(name)} is already in use, or contains a dot. Choose another name.")
        except ValueError as error:
            raise ScenarioError(f"do({quote(kind)}): name: {error}") from None
        return name

    def catch_up(self, run: Run) -> None:
        """Give a run of an earlier branch the changes that it lacks. None of them may begin before its block."""
        changes = self.network.scenario.changes
        for order in range(len(run.network.scenario.changes), len(changes)):
            change = changes[order]
            assert isinstance(change, Change)
            run.add_change(change, order)
        run.network = self.network
