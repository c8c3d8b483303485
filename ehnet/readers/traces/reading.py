"""What a user may say about a trace, and what the reader decided."""

from typing import Any, NamedTuple

STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}  # how far into its period a row's stamp lies
KINDS = ("mean", "total", "held")


class Reading(NamedTuple):
    """Each is the ``harvest`` key of the same name."""

    time: tuple[str, ...] | None = None
    date_order: str | None = None
    step: float | None = None
    stamps: str | None = None
    where: tuple[tuple[str, str], ...] | None = None
    column: tuple[str, ...] | None = None
    current: str | None = None
    unit: str | None = None
    decimal: str | None = None
    efficacy: float | None = None
    reading: str | None = None
    site: tuple[tuple[str, Any], ...] | None = None

    @classmethod
    def of(cls, harvest: Any) -> "Reading":
        given: dict[str, Any] = {key: getattr(harvest, key) for key in cls._fields}
        given |= {key: (given[key],) for key in ("time", "column") if isinstance(given[key], str)}
        given |= {key: tuple(value.items()) for key, value in given.items() if isinstance(value, dict)}
        return cls(**given)

    def as_keys(self) -> dict[str, Any]:
        """Undo :meth:`of`, for the keys that are set."""
        keys = {key: value for key, value in self._asdict().items() if value is not None}
        keys |= {key: dict(keys[key]) for key in ("where", "site") if key in keys}
        return keys | {
            key: keys[key][0] if len(keys[key]) == 1 else list(keys[key]) for key in ("time", "column") if key in keys
        }


class Decision(NamedTuple):
    value: str
    why: str
