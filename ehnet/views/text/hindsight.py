"""What the causal plan in force expected of each relay, beside what came."""

from ehnet._wording import si
from ehnet.network.network import Network
from ehnet.stepping.seekable_run import BlockRecord
from ehnet.views.text.outages import moment
from ehnet.views.text.report import TextTable


def plan_and_harvest(network: Network, record: BlockRecord, pair: int) -> tuple[list[TextTable], list[str]]:
    """Return a table of a pair's candidates and a sentence on their sum, or neither if no forecast was used."""
    relays = [relay for relay, cost in enumerate(record.policy.cost[pair]) if cost > 0]
    if record.hindsight is None or not relays:
        return [], []
    stop, expected, came = record.hindsight
    rows = [
        [network.relays[relay], si(expected[relay], "J"), si(came[relay], "J"), _gap(expected[relay], came[relay])]
        for relay in relays
    ]
    all_expected = sum(expected[relay] for relay in relays)
    all_came = sum(came[relay] for relay in relays)
    made = moment(record.planned_at, network.scenario.timing, network.harvest.calendar)
    span = "Since then" if stop > record.block else f"Up to block {stop}, where its forecast ends,"
    sentence = (
        f"The plan in force was made in block {record.planned_at} ({made}). {span} it expected the candidates to "
        f"harvest {si(all_expected, 'J')}, and {si(all_came, 'J')} came."
    )
    return [TextTable(["Harvest since the plan", "Expected", "Came", "Difference"], rows)], [sentence]


def _gap(expected: float, came: float) -> str:
    if not expected:
        return "-"
    return f"{round(came / expected - 1, 3) + 0.0:+.1%}"  # adding 0 takes the sign off a negative zero
