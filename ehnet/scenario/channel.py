"""The channel's keys that stand for others, and its measured links."""

from pathlib import Path

from ehnet._errors import quote, suggest, warn
from ehnet.physics.path_loss import free_space_loss, noise_density
from ehnet.scenario import keys
from ehnet.scenario.layers import Layers
from ehnet.scenario.node_keys import read_link
from ehnet.scenario.nodes import Beacon, Place, RelaySpec

Link = tuple[str, str, float]


def resolve_channel(
    channel: keys.ChannelKeys,
    pairs: tuple[tuple[Place, Place], ...],
    relays: tuple[RelaySpec, ...],
    beacons: tuple[Beacon, ...],
    layers: Layers,
) -> tuple[keys.ChannelKeys, list[Path]]:
    """Return the channel with its loss, its noise and its links worked out, and the files that this has read."""
    changes: dict[str, object] = {}
    if channel.frequency is not None:
        changes["reference_loss"] = loss = free_space_loss(channel.reference_distance, channel.frequency)
        if not 0 <= loss <= 300:
            problem = f"{channel.frequency:g} Hz gives a loss of {loss:.0f} dB at channel.reference_distance"
            layers.fail(
                "channel.frequency", f'{problem}. Write it with its unit, like "868 MHz", or raise that distance.'
            )
    if channel.noise_figure is not None:
        changes["noise_density"] = noise_density(channel.noise_figure)
    links, files = channel.links, []
    if isinstance(links, str):
        from ehnet.readers.tables.links import read_links

        files.append(layers.path("channel.links", links))
        with layers.blaming("channel.links"):
            links = read_links(files[0], read_link)
    if links is not None:
        changes["links"] = (
            _in_use(links, pairs, [relay.name for relay in relays], [each.name for each in beacons], layers) or None
        )
    return channel.model_copy(update=changes), files


def _in_use(
    links: tuple[Link, ...],
    pairs: tuple[tuple[Place, Place], ...],
    relays: list[str],
    beacons: list[str],
    layers: Layers,
) -> tuple[Link, ...]:
    """Turn each link the way that packets go. A loss holds for both ways, unless both are given."""
    direct = {(source.name, end.name) for source, end in pairs}
    order = {source: 0 for source, _ in direct} | dict.fromkeys(relays, 1) | {end: 2 for _, end in direct}
    order |= dict.fromkeys(beacons, -1)
    given: dict[tuple[str, str], float] = {}
    for one, other, loss in links:
        for name in (one, other):
            if name not in order:
                layers.fail("channel.links", f"{quote(name)} is not a node. {suggest(name, sorted(order))}")
        if given.setdefault((one, other), loss) != loss or one == other:
            fault = "joins a node to itself. Remove it" if one == other else "is given twice, with two losses. Keep one"
            layers.fail("channel.links", f"the link from {one} to {other} {fault}.")
    used = {}
    for link in given:
        first, last = sorted(link, key=order.__getitem__)
        if order[last] - order[first] == 1 or (first, last) in direct or (order[first], order[last]) == (-1, 1):
            used[first, last] = given.get((first, last), given[link])
    if given and not used:
        ways = "Packets go from a source to a relay or its destination, and from a relay to a destination."
        warn(f"{layers.place('channel.links')}: no packet takes these links. {ways}")
    return tuple((*link, loss) for link, loss in sorted(used.items()))
