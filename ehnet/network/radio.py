"""Radio power in the form that the block reads."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats
from ehnet._wording import si
from ehnet.block.state import Harvester, Radio
from ehnet.network.conditions import Conditions
from ehnet.network.layout import Layout
from ehnet.network.network import Network
from ehnet.physics.rectifier import rectified
from ehnet.scenario.rf_keys import HARVEST, rectifier_of


def radio_of(network: Network) -> Radio | None:
    """Return how a run begins, or None if its relays do not live on radio power."""
    scenario = network.scenario
    if not scenario.by_radio:
        return None
    rf = scenario.rf
    hardware = network.hardware
    columns = (hardware.charge_efficiency, hardware.peak_power, hardware.cost_per_watt, hardware.fixed_cost)
    harvesters = [
        Harvester(relay["power"] == HARVEST, *values)
        for relay, values in zip(scenario.relays, np.transpose(columns).tolist(), strict=True)
    ]
    if scenario.source_harvests:
        harvesters += [Harvester() for _ in scenario.pairs]
    rectifier = rectifier_of(rf)
    return Radio(
        charging_time=rf.time_share * scenario.timing.block,
        hop_time=hardware.airtime,
        split=rf.split,
        idle=rf.idle,
        watts_per_snr=network.noise / rf.heard,
        rectifier=rectifier._replace(received=np.array(rectifier.received), harvested=np.array(rectifier.harvested)),
        beamed=_beamed(network, network.layout, Conditions()),
        harvesters=_shaded(harvesters, network.harvest.shading),
    )


def radio_under(radio: Radio, network: Network, layout: Layout, conditions: Conditions) -> Radio:
    """Return the same with the gains, the shades and the beacons' failures in force."""
    shading = network.harvest.shading * conditions.factors(len(network.relays))
    return radio._replace(beamed=_beamed(network, layout, conditions), harvesters=_shaded(radio.harvesters, shading))


def _beamed(network: Network, layout: Layout, conditions: Conditions) -> Floats:
    powers = [beacon.power * (beacon.name not in conditions.silent) for beacon in network.scenario.beacons]
    return np.array(powers)[:, None] * layout.beacon_gains()


def _shaded(harvesters: Sequence[Harvester], shading: Floats) -> list[Harvester]:
    shaded = [replace(each, shading=factor) for each, factor in zip(harvesters, shading.tolist(), strict=False)]
    return shaded + list(harvesters[len(shaded) :])


def impossible_harvest(network: Network, radio: Radio, source_power: float) -> str | None:
    """Say so if a relay's harvest at its mean gain is above all that is sent."""
    relays = len(network.relays)
    sent = [beacon.power for beacon in network.scenario.beacons]
    phases = [(sum(sent), radio.beamed[:, :relays].sum(axis=0))] * bool(sent)
    if source_power < np.inf:
        share = 1.0 if radio.idle or (radio.charging_time and not sent) else radio.split
        received = source_power * network.layout.gains().first.sum(axis=0)
        phases.append((source_power * len(network.sources), share * received))
    for total, received in phases:
        for name, power, shading in zip(network.relays, received.tolist(), network.harvest.shading, strict=True):
            if (harvested := rectified(radio.rectifier, power) * shading) > total * (1 + 1e-9):
                return (
                    f"{name} harvests {si(harvested, 'W')} of the {si(total, 'W')} that are sent. Some papers assume "
                    "link gains of 1 or more, but no real link has such a gain. If you did not mean that, check the "
                    "distances and the losses."
                )
    return None
