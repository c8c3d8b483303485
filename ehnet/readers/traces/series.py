"""A user's pandas Series or DataFrame, as a value that a frozen scenario can hold."""

import hashlib
import sys
from typing import Any

from ehnet import _limits


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


class FrozenSeries:
    """A copy, which the caller's later edits cannot reach. Two with the same content are equal."""

    def __init__(self, value: Any) -> None:
        import pandas as pd

        _limits.check(value.size, _limits.TABLE_CELLS, "cells", "harvest.series")
        self.frame = (value.to_frame(value.name or "series") if value.ndim == 1 else value).copy(deep=True)
        plain = self.frame.astype(dict.fromkeys(self.frame.select_dtypes(exclude="number").columns, str))
        about = f"{list(self.frame.columns)} {self.frame.index.dtype} {self.frame.index.name}".encode(errors="replace")
        self.digest = hashlib.sha256(pd.util.hash_pandas_object(plain).to_numpy().tobytes() + about).hexdigest()
        self.__name__ = str(value.name) if value.ndim == 1 and value.name else "series"

    @property
    def has_time_index(self) -> bool:
        return self.frame.index.inferred_type in ("datetime64", "timedelta64", "period")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FrozenSeries) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<pandas data, {len(self.frame):,} rows, sha256 {self.digest[:16]}>"
