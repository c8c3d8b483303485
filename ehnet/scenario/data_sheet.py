"""A relay's hardware as its data sheets give it, turned into watts and into the joules that are in reach."""

import math
from typing import Any, NamedTuple

from ehnet._wording import si
from ehnet.scenario.values import STEADY, Amount

_VOLTAGE = 'Add one: battery.voltage = "3.7 V".'
_ROUNDING = 1 + 1e-12


class Fault(Exception):
    def __init__(self, key: str, message: str) -> None:
        self.key, self.message = key, message


class _Store(NamedTuple):
    """The whole store, with what lies below its cut-off."""

    whole: float  # joules
    farads: float | None
    voltage: float | None  # when it is full

    def joules(self, amount: Amount, key: str) -> float:
        """Return the energy that it holds at a level, counted from empty."""
        if amount.kind == "energy":
            return amount.value
        if amount.kind == "share":
            if self.whole == math.inf:
                raise Fault(key, "a percentage needs a capacity. Set battery.capacity, or give the energy in J.")
            return amount.value * self.whole
        if amount.kind == "voltage":
            if self.farads is None or self.voltage is None:
                mend = 'Give battery.capacity in F, or write a percentage such as "20 %".'
                raise Fault(key, f"a voltage gives the stored energy only for a capacitor. {mend}")
            if amount.value > self.voltage * _ROUNDING:
                raise Fault(key, f"{amount.value:g} V is above battery.voltage, which is {self.voltage:g} V. Lower it.")
            return self.farads * amount.value**2 / 2
        if self.voltage is None:
            raise Fault(key, f"a {amount.kind} needs a voltage to be turned into energy. {_VOLTAGE}")
        return amount.value * self.voltage if amount.kind == "charge" else amount.value * self.voltage**2 / 2


def whole_capacity(amount: Amount, voltage: float | None) -> float:
    """Return the joules of a full store, with what lies below its cut-off."""
    return _Store(math.inf, None, voltage).joules(amount, "capacity")


def currents_in(values: dict[str, Any]) -> list[str]:
    """Return the draws that wait for a voltage."""
    return [key for key, value in values.items() if isinstance(value, Amount) and value.kind == "current"]


def in_si(written: dict[str, Any]) -> dict[str, Any]:
    """Return a relay's keys without ``voltage`` and ``cutoff``, which have then done their work."""
    values = dict(written)
    store, cutoff = _Store(math.inf, None, values.pop("voltage")), values.pop("cutoff")
    for key in currents_in(values):
        if store.voltage is None:
            raise Fault(key, f"a current needs a voltage to be turned into a power. {_VOLTAGE}")
        values[key] = float(f"{values[key].value * store.voltage:.15g}")
    if isinstance(size := values["capacity"], Amount):
        store = _Store(
            store.joules(size, "capacity"), size.value if size.kind == "capacitance" else None, store.voltage
        )
    floor = store.joules(cutoff, "cutoff") if cutoff and cutoff.value else 0.0
    if floor * _ROUNDING >= store.whole:
        raise Fault("cutoff", "it leaves no usable energy. Lower it, below battery.voltage or 100 %.")
    values["capacity"] = store.whole - floor
    if values["initial"] == STEADY and store.whole == math.inf:
        raise Fault("initial", "a steady start needs a capacity. Set battery.capacity, or give the energy in J.")
    if values["initial"] not in (None, STEADY):
        values["initial"] = _initial(values["initial"], store, floor)
    if values["restart"] is not None:
        boot = values["boot_energy"] / values["discharge_efficiency"]
        values["restart"] = _restart(values["restart"], store, floor, boot)
    return values


def _initial(amount: Amount, store: _Store, floor: float) -> float:
    reach = store.whole - floor
    if amount.kind in ("energy", "share"):
        level = store._replace(whole=reach).joules(amount, "initial")
    elif (level := store.joules(amount, "initial") - floor) < -1e-12 * floor:
        raise Fault("initial", 'it is below battery.cutoff. Raise it, or write "0 %" for a store at its cut-off.')
    if level > reach * _ROUNDING:
        most = f"the capacity of {reach:g} J" + " that the cut-off leaves" * bool(floor)
        raise Fault("initial", f'{level:g} J is above {most}. Lower it, or write "100 %".')
    return min(max(level, 0.0), reach)


def _restart(amount: Amount, store: _Store, floor: float, boot: float) -> float:
    """An energy counts from the cut-off, as every level does. A voltage or a percentage is on the cut-off's scale."""
    level, reach = store.joules(amount, "restart") - floor * (amount.kind != "energy"), store.whole - floor
    if level <= 1e-12 * floor:
        raise Fault("restart", f"it must be above {'battery.cutoff' if floor else 'empty'}. Raise it.")
    if level > reach * _ROUNDING:
        raise Fault(
            "restart",
            f"{si(level, 'J')} is more than the battery's {si(reach, 'J')}, so it would never restart. Lower it.",
        )
    if boot > level * _ROUNDING:
        raise Fault(
            "restart",
            f"{si(level, 'J')} cannot pay for a boot of {si(boot, 'J')}. Raise it, or lower relay.boot_energy.",
        )
    return min(level, reach)
