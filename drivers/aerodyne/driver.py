"""Reads an Aerodyne spectrometer through its stream, its files, or both. It sends the instrument nothing."""

import asyncio
from collections.abc import Mapping

from drivers.aerodyne.files import DataFiles
from drivers.aerodyne.protocol import Stream
from drivers.aerodyne.settings import AerodyneSettings
from drivers.core.clock import monotonic
from drivers.core.driver import Activity, Context, Driver, ListSink, Sink
from drivers.core.errors import ReplyError, SilenceError
from drivers.core.follow import PATIENCE_S, Follower
from drivers.core.link import Link
from drivers.core.logs import describe
from drivers.core.records import Notice, Reading, Severity

_LINE_S = 60.0
_PROBE_S = 4.0


class Aerodyne(Driver[AerodyneSettings]):
    def __init__(self, settings: AerodyneSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._stream = Stream(settings)
        self._introduced = False
        self._follower = settings.folder and Follower(settings.folder, DataFiles(settings), context, settings.since)

    @property
    def stale_after_s(self) -> float:
        return _LINE_S + (PATIENCE_S if self._follower else 0)

    def activities(self) -> Mapping[str, Activity]:
        activities: dict[str, Activity] = {"link": self._listen} if self.settings.port else {}
        return activities | ({"folder": self._follower.run} if self._follower else {})

    async def probe(self) -> list[str]:
        probes = [self._probe_stream()] if self.settings.port else []
        probes += [self._follower.probe()] if self._follower else []
        return [line for lines in await asyncio.gather(*probes) for line in lines]

    async def _listen(self) -> None:
        async with self.port.use() as link:
            while True:
                await self._next_line(link, self.context.sink, _LINE_S)
                if not self._introduced:
                    self._introduced = True
                    message = f"TDLWintel on {link.name} is read as {', '.join(self.settings.columns)}"
                    await self.context.sink.put([Notice(Severity.INFO, message)])

    async def _probe_stream(self) -> list[str]:
        sink = ListSink()
        async with self.port.use() as link:
            await self._next_line(link, sink, _PROBE_S)
        return describe(record for record in sink.records if isinstance(record, Reading))

    async def _next_line(self, link: Link, sink: Sink, timeout_s: float) -> None:
        """Deliver what comes, up to the next good line."""
        deadline, heard = monotonic() + timeout_s, b""
        while monotonic() < deadline:
            try:
                traffic = await link.receive(timeout_s)
            except SilenceError as error:
                raise SilenceError(f"{error}, and that RS-232 output is on in TDLWintel") from None
            heard = (heard + traffic.data)[:60]
            if records := self._stream.feed(traffic):
                await sink.put(records)
            if any(isinstance(record, Reading) for record in records):
                return
        raise ReplyError(
            self._stream.misfit
            or f"{link.name} sends {heard!r}, which is no line of TDLWintel. Check the baud rate: 38400 or 57600"
        )
