"""The key that is sized, the values between which it is sought, and where to try next."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ehnet._errors import ScenarioError, quote
from ehnet.readers import units
from ehnet.scenario.layers import Origin, canonical_key, plain

_CLOSE = 1.005  # the ratio of two values between which the search stops
_CLOSE_DB = 0.02
_FIRST_TRIES = 5


@dataclass(frozen=True)
class Span:
    """Values are numbers in the unit that the user typed."""

    key: str
    low: float
    high: float
    unit: str
    whole: bool = False

    def written(self, value: float) -> str:
        return f"{value:.10g} {self.unit}".strip()

    def first_tries(self) -> list[float]:
        """Spread some values over the whole span, since halving alone would not see a ratio that rises again."""
        shares = [step / (_FIRST_TRIES - 1) for step in range(1, _FIRST_TRIES - 1)]
        low = self.high / 10 ** (_FIRST_TRIES - 1) if self.low == 0 and not self._is_even else self.low
        return sorted(
            {self.low, self.high, *(min(max(self._at(low, self.high, share), self.low), self.high) for share in shares)}
        )

    def between(self, low: float, high: float) -> float | None:
        """Return the next value to try, or None once two are close enough."""
        if not self.whole and (
            high - low <= _CLOSE_DB if self._is_even else high <= max(low * _CLOSE, 1e-9 * self.high)
        ):
            return None
        middle = self._at(high / 100 if low == 0 and not self._is_even else low, high, 0.5)
        return middle if low < middle < high else None

    @property
    def _is_even(self) -> bool:
        """Whether equal steps, and not equal factors, are equally large."""
        return self.whole or self.unit.lower().startswith("db") or self.low < 0

    def _at(self, low: float, high: float, share: float) -> float:
        if self._is_even:
            return round(low + share * (high - low), 0 if self.whole else 2)
        return float(f"{low * (high / low) ** share:.4g}")


def read_span(find: Any, origin: Origin) -> Span:
    """Read ``"KEY=LOW..HIGH"``, or ``{KEY: "LOW..HIGH"}``, ``{KEY: (LOW, HIGH)}`` or ``(KEY, LOW, HIGH)``."""
    form = f"{origin.label}: {quote(find)} does not have the right form. Write it like 'battery.capacity=10..2000 mAh'."
    if isinstance(find, Mapping) and len(find) > 1:
        mend = "Keep one, and list the values of another key in over."
        raise ScenarioError(f"{origin.label}: it has {len(find)} keys, but one key is sized at a time. {mend}")
    if isinstance(find, Mapping) and find:
        name, ends = next(iter(find.items()))
    elif isinstance(find, str):
        name, _, ends = find.partition("=")
    elif isinstance(find, tuple | list) and len(find) in (2, 3):
        name, ends = find[0], find[1] if len(find) == 2 else find[1:]
    else:
        raise ScenarioError(form)
    ends = re.split(r"\.\.", ends) if isinstance(ends, str) else plain(ends, origin.place, str(name))
    if not isinstance(ends, list) or len(ends) != 2:
        raise ScenarioError(form)
    key = canonical_key(str(name).strip(), origin).replace("|", ".")
    try:
        (low, low_unit), (high, unit) = (units.read(end, '"10 mAh"') for end in ends)
    except ValueError as error:
        raise ScenarioError(f"{origin.place(key)}: {error}") from None
    if low_unit and low_unit != unit:
        one, other = units.measure(low_unit), units.measure(unit)
        if not (one and other and one[0] == other[0]):
            raise ScenarioError(
                f"{origin.place(key)}: the two ends are in different kinds of unit. Give both one unit."
            )
        high, unit = float(f"{high * other[1] / one[1]:.10g}"), low_unit
    if not low < high or not math.isfinite(high - low):
        raise ScenarioError(f"{origin.place(key)}: {low:g} is not below {high:g}. Write the lower end first.")
    if key == "seed" or key.startswith("sweep."):
        raise ScenarioError(f"{origin.place(key)} cannot be sized. Name a key such as battery.capacity.")
    return Span(key, low, high, unit)
