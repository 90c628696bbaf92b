"""Sends alarms to people through Apprise: gathered into few messages, and retried until they are out."""

import asyncio
import logging
import os
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from daq.acquisition.alarms.book import Alarm, AlarmBook
from daq.acquisition.supervisor import Job
from daq.config.text import read_text
from daq.errors import InputError, OperationError
from drivers.core.clock import monotonic
from drivers.core.worker import Worker

ENVIRONMENT = "DAQ_NOTIFY"
_GATHER_S = 5.0
_SPACING_S = (30.0, 3600.0)  # The pause after a message doubles while they keep coming.
_RETRY_S = (10.0, 600.0)
_MAX_LINES = 50

Send = Callable[[str, str], bool]
"""Delivers a title and a body to one recipient, blocking, and says whether that worked."""


def recipients(notify_file: Path | None) -> list[Send]:
    """Read the Apprise URLs. No message repeats one, since they hold passwords."""
    urls = {f"${ENVIRONMENT}, URL {n}": url for n, url in enumerate(os.environ.get(ENVIRONMENT, "").split(), 1)}
    if notify_file is not None:
        lines = enumerate(map(str.strip, read_text(notify_file).split("\n")), 1)
        urls |= {f"{notify_file.name} line {n}": line for n, line in lines if line and not line.startswith("#")}
    return [_recipient(url, place) for place, url in urls.items()]


def _recipient(url: str, place: str) -> Send:
    import apprise  # It loads over a hundred services, which a station without recipients is spared.

    logger = logging.getLogger("apprise")
    logger.propagate = False
    logger.addHandler(logging.NullHandler())
    service = apprise.Apprise()
    if not service.add(url):
        raise InputError(f"{place}: Apprise does not understand this URL. See its list of services")
    return lambda title, body: bool(service.notify(body, title, body_format=apprise.NotifyFormat.TEXT))


class Notifier:
    """Serves one recipient, so that one who cannot be reached neither delays the others nor has them told twice."""

    def __init__(self, station: str, book: AlarmBook, send: Send, remind_every_s: float, job: Job) -> None:
        self._station = station
        self._book = book
        self._send = send
        self._remind_every_s = remind_every_s
        self._job = job
        self._worker = Worker("notify")
        self._news: deque[str] = deque(maxlen=_MAX_LINES)
        self._has_news = asyncio.Event()
        # What was raised just before a restart may never have gone out, so it is due for a reminder soon.
        self._sent_at = monotonic() - max(remind_every_s - _RETRY_S[1], 0)
        book.listeners.append(self._note)

    async def run(self) -> None:
        spacing_s = _SPACING_S[0]
        while True:
            await self._wait_for_something_to_say()
            await asyncio.sleep(_GATHER_S)
            busy = monotonic() - self._sent_at < 2 * spacing_s + _GATHER_S
            spacing_s = min(2 * spacing_s, _SPACING_S[1]) if busy else _SPACING_S[0]
            await self._deliver()
            await asyncio.sleep(spacing_s)

    def _note(self, alarm: Alarm, raised: bool) -> None:
        self._news.append(f"{'Raised' if raised else 'Cleared'}: {alarm.message}")
        self._has_news.set()

    def _unacknowledged(self) -> list[Alarm]:
        return [alarm for alarm in self._book.active.values() if not alarm.acknowledged]

    async def _wait_for_something_to_say(self) -> None:
        while not self._news and not (self._unacknowledged() and monotonic() - self._sent_at >= self._remind_every_s):
            self._has_news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(min(self._remind_every_s, 60)):
                    await self._has_news.wait()

    async def _deliver(self) -> None:
        retry_s = _RETRY_S[0]
        news: deque[str] = deque(maxlen=_MAX_LINES)
        while True:
            news.extend(self._news)
            self._news.clear()
            if await self._worker.run(self._send, *self._compose(news)):
                break
            self._job.failed(OperationError("a notification could not be sent, and will be tried again"))
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _RETRY_S[1])
        self._job.succeeded()
        self._sent_at = monotonic()

    def _compose(self, news: Sequence[str]) -> tuple[str, str]:
        count = len(self._book.active)
        title = f"{self._station}: {f'{count} alarm' + 's' * (count > 1) if count else 'all clear'}"
        still = [alarm.message for alarm in self._unacknowledged() if f"Raised: {alarm.message}" not in news]
        return title, "\n".join([*news, *(f"Active: {message}" for message in still)]) or "All are acknowledged."
