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
    """Return a log as a table with one row an event. A log that stops early is read that far, with a warning."""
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
    """Check a log against the rules. The verdict has the fields of ``ehnet audit --json``, and is true if it passes."""
    return audit_log(path)
