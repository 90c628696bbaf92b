"""Reads raw readings back. Their times are as the instrument stamped them."""

from collections.abc import Collection

from daq.store.schema.raw import readings
from daq.store.transaction import Transaction
from drivers.core.flags import split_flags
from drivers.core.records import Reading


def between(
    tx: Transaction, start: float, end: float, instrument: str, channels: Collection[str] | None = None
) -> list[Reading]:
    """Return an instrument's readings in order. The cost grows with the span, however rare the channel."""
    wanted = {
        channel_id: channel
        for channel, channel_id in tx.channel_ids.items()
        if channel.instrument == instrument and (channels is None or channel.name in channels)
    }
    rows = tx.connection.execute(tx.select(readings, start, end).where(readings.c.channel_id.in_(wanted)))
    return [
        Reading(time_ms / 1000, wanted[channel_id].name, value, wanted[channel_id].unit, split_flags(flags))
        for _, time_ms, channel_id, value, flags in rows
    ]
