"""What radio power needs of the other keys, and what follows from it."""

import math
from collections.abc import Sequence
from typing import Any

from ehnet._errors import warn
from ehnet.scenario.declarations import ValueOf
from ehnet.scenario.layers import Layers
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.rf_keys import HARVEST
from ehnet.scenario.values import Amount

_ONLY_BY_RADIO = 'needs harvest.model = "rf"'
_MOST_BITS = {True: 200, False: math.log2(1e12)}  # in a hop's symbol, by whether there is nothing to plan


def check_planner(value_of: ValueOf, layers: Layers) -> None:
    """It comes before the other checks, whose mends would lead the wrong way."""
    planner = value_of("control.planner")
    if value_of("harvest.model") == "rf" and isinstance(planner, str) and planner != "fixed":
        problem = f'"{planner}" needs the harvest rates in advance, but radio power comes with the fading of each block'
        mend = 'Set control.planner = "fixed" with a control.source_power, or give a controller.'
        layers.fail("control.planner", f"{problem}. {mend}")


def radio_defaults(value_of: ValueOf, layers: Layers) -> dict[str, Any]:
    """Under radio power a battery starts empty, and a peak power that nobody gave must not cut a forward."""
    defaults = {"battery.initial": Amount(0.0, "energy"), "relay.peak_power": math.inf}
    applies = value_of("harvest.model") == "rf"
    return {key.partition(".")[2]: value for key, value in defaults.items() if applies and key not in layers.values}


def threshold_of(value_of: ValueOf, layers: Layers) -> float:
    """Return the SNR that a packet needs, which ``qos.rate`` may give."""
    if (rate := value_of("qos.rate")) is None:
        return value_of("qos.snr_threshold")
    by_radio = value_of("harvest.model") == "rf"
    bits = 2 * rate / (1 - value_of("rf.time_share") * by_radio)
    if bits > _MOST_BITS[by_radio]:
        layers.fail(
            "qos.rate", f"a hop would have to carry {bits:.4g} bit/s/Hz. Give the rate for each hertz, such as 1."
        )
    return 2**bits - 1


def check_radio(scenario: ResolvedScenario, layers: Layers) -> None:
    """Refuse what only radio power can do elsewhere, and under radio power what would harvest nothing."""
    words = [relay["power"] for relay in scenario.relays if isinstance(relay["power"], str)]
    power_key = "relay.power" if scenario.relay.power in words or not words else _nodes_key(scenario, "relays")
    beacon_key = _nodes_key(scenario, "beacons")
    if scenario.by_radio:
        _check_energy(scenario, beacon_key, layers)
        _check_powers(scenario, words, power_key, layers)
    elif words:
        layers.fail(power_key, f'"{words[0]}" {_ONLY_BY_RADIO}. Set that, or give a power such as "40 mW".')
    elif scenario.source_harvests:
        layers.fail("control.source_power", f'"{HARVEST}" {_ONLY_BY_RADIO}. Set that, or give a power such as "40 mW".')
    elif scenario.beacons:
        layers.fail(beacon_key, f"a beacon {_ONLY_BY_RADIO}. Set that, or remove the beacons.")


def _nodes_key(scenario: ResolvedScenario, kind: str) -> str:
    return f"topology.{kind}" if scenario.edges is None else "topology.graph"


def _check_energy(scenario: ResolvedScenario, beacon_key: str, layers: Layers) -> None:
    rf = scenario.rf
    if rf.efficiency is None and rf.curve is None:
        layers.fail("harvest.model", '"rf" needs a harvester. Add something like rf.efficiency = "50 %", or rf.curve.')
    if scenario.beacons and not rf.time_share:
        layers.fail(beacon_key, "beacons send during rf.time_share, which is 0. Set it to something like 0.2.")
    if not (rf.time_share or rf.split or rf.idle):
        mend = "Set rf.time_share for time switching, rf.split for power splitting, or rf.idle = true to accumulate."
        layers.fail("harvest.model", f"the relays would harvest nothing. {mend}")
    if scenario.source_harvests and not scenario.beacons:
        mend = 'Add topology.beacons = [{ at = [0, 5], power = "1 W" }], or give a power.'
        layers.fail("control.source_power", f"a source can harvest only from beacons, and there are none. {mend}")
    if scenario.time.airtime is not None:
        layers.fail(
            "time.airtime", "under radio power, a hop lasts half of what rf.time_share leaves. Remove this key."
        )


def _check_powers(scenario: ResolvedScenario, words: Sequence[str], key: str, layers: Layers) -> None:
    if scenario.relays and not scenario.given_powers:
        layers.fail("harvest.model", '"rf" needs relay.power. Set it to "harvest", "least" or a power such as "1 mW".')
    if HARVEST not in words:
        return
    other = 'Give a power such as "1 mW", or "least".'
    if len(scenario.pairs) > 1:
        layers.fail(key, f'"{HARVEST}" spends all of a relay\'s energy on one packet, so it takes one pair. {other}')
    if not (scenario.rf.time_share or scenario.rf.split):
        problem = f'"{HARVEST}" keeps nothing for the next block, so rf.idle alone never pays for a forward'
        layers.fail(key, f"{problem}. {other}")
    if any(relay["restart"] and relay["power"] == HARVEST for relay in scenario.relays):
        problem = f'under "{HARVEST}" a relay ends every block empty, and would shut down each time'
        layers.fail("battery.restart", f"{problem}. Remove this key.")
    if scenario.rf.idle and words.count(HARVEST) == len(scenario.relays):
        warn(f'{layers.place("rf.idle")} changes no packet, because under "{HARVEST}" no energy is kept.')
