"""Turns the names that a user types into a selection of rows. A misspelt one must not pass for "no data"."""

from collections.abc import Collection, Iterable, Mapping

from daq.config.names import match_name
from daq.errors import InputError
from daq.exchange.export.table import Columns
from daq.store import configurations
from daq.store.store import Store
from drivers.core.gases import gas_named


def resolve(store: Store, columns: Columns, typed: Mapping[str, Collection[str] | None]) -> dict[str, frozenset[str]]:
    """Return `Selection.only` for the instruments, channels, points and gases that were typed."""
    only = {}
    for kind, names in typed.items():
        if not names:
            continue
        column = "source" if kind == "instrument" and "source" in columns else kind
        if column not in columns:
            raise InputError(f"--{kind}: this table has no such column. It has {', '.join(columns)}")
        try:
            only[column] = frozenset(_matches(store, "point" if kind in ("case", "control") else kind, names))
        except ValueError as error:
            raise InputError(f"--{kind}: {error}") from None
    return only


def _matches(store: Store, kind: str, names: Iterable[str]) -> list[str]:
    if kind == "gas":
        return [gas_named(gas).value for name in names for gas in name.split(",")]
    with store.read() as tx:
        trailers = [period.configuration.trailer for period in configurations.history(tx).periods]
        known = {
            "instrument": {channel.instrument for channel in tx.channel_ids}.union(*(t.instruments for t in trailers)),
            "channel": {channel.name for channel in tx.channel_ids},
            "point": {point for trailer in trailers for point in trailer.points},
        }[kind]
    parts = [part for name in names for part in ([name] if name in known else name.split(","))]
    return [match_name(part, sorted(known), kind) for part in parts]
