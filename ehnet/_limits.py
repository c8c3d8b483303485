"""The largest input that ehnet takes. Anything larger is refused before memory is set aside for it."""

from ehnet._errors import ScenarioError, quote

PAIRS = 1_000
RELAYS = 10_000
INTERVALS = 2_000_000
BLOCKS = 10**13
HORIZON = 10_000  # intervals, or the run if that is longer; a horizon is cut to this, with a warning
LINKS = 200_000  # pairs × relays
MEASURED_LINKS = 500_000  # rows of a file; the largest network has 401,000 links
RATES = 20_000_000  # relays × intervals
SHARES = 60_000_000  # pairs × relays × intervals
BEACONS = 1_000
CURVE_POINTS = 1_000  # of a harvester
RUN_NUMBER = 2**32 - 1
MARKOV_LEVELS = 1_000
REPEATS = 10_000  # of a trace
NAMED_CHANGES = 10_000
CHANGES = 1_000_000  # in one run, with every repeat
CALLS_IN_A_BLOCK = 50_000  # of a user's processes
SWEEP_POINTS = 10_000
SWEEP_RUNS = 10_000_000  # points × runs
EXTENDS_DEPTH = 32
NESTING = 16  # of lists and tables in one value
NAME_LENGTH = 200
SCENARIO_BYTES = 16 * 2**20
TABLE_BYTES = 256 * 2**20  # a trace or a position file, unpacked
TABLE_COLUMNS = 2_000
TABLE_CELLS = 100_000_000
JSON_VALUES = 5_000_000
LOG_LINE_BYTES = 32 * 2**20


def check(amount: float, limit: int, what: str, place: str) -> None:
    """Refuse an ``amount`` of ``what`` that is past its limit."""
    if amount > limit:
        shown = f"{amount:,.0f}" if amount < 1e18 else quote(amount)
        raise ScenarioError(f"{place}: {shown} {what} is past ehnet's limit of {limit:,}. Use fewer.")
