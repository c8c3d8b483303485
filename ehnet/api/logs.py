"""``ehnet.read_log`` and ``ehnet.audit``."""

from typing import TYPE_CHECKING

from ehnet._errors import warn
from ehnet._files import StrPath
from ehnet.logs.audit import Verdict
from ehnet.logs.audit import audit as audit_log
from ehnet.logs.reader import Incomplete, LogReader

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_A_TIME = 100_000  # a table takes a fifth of the memory of its rows as dictionaries


def read_log(path: StrPath) -> "pd.DataFrame":
    """Read a log of events as a table.

    A log that stops early is read that far, with a warning.

    Args:
        path: A log, such as one that ``run(..., log=path)`` has written.

    Returns:
        A DataFrame with one row an event. Its columns are ``time`` in seconds, ``block``, ``kind``, ``node``, and the
        further fields of the kinds of event that occur.

    Raises:
        ScenarioError: If the file cannot be read, is not a log, comes from a newer ehnet, or has a damaged line.
    """
    import pandas as pd

    parts, rows = [], []
    with LogReader(path) as log:
        try:
            for event in log:
                rows.append(event.to_dict())
                if len(rows) == _ROWS_AT_A_TIME:
                    parts.append(pd.DataFrame(rows))
                    rows.clear()
        except Incomplete as stop:
            warn(str(stop))
    parts.append(pd.DataFrame(rows, columns=None if rows else ["time", "block", "kind", "node"]))
    frame = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    return frame.astype({name: kind for name, kind in (("pair", "Int64"), ("delivered", "boolean")) if name in frame})


def audit(path: StrPath) -> Verdict:
    """Check that the events of a log obey the rules of the model.

    Args:
        path: A log. It can pass only if it holds all blocks and all kinds of event.

    Returns:
        A verdict that is true if the log passes. It has the fields of ``ehnet audit --json``: ``passed``, the ``line``
        at fault (or None), and a ``message``.

    Raises:
        ScenarioError: If the file cannot be read, is not a log, or comes from a newer ehnet. A log that breaks a rule
            raises nothing, and gets a false verdict.
    """
    return audit_log(path)
