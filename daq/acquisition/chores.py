"""The daemon's periodic work beside the instruments."""

import asyncio
import shutil
from collections.abc import Iterable
from functools import partial
from itertools import chain

from daq.acquisition.alarms.book import Alarm, Condition
from daq.acquisition.alarms.conditions import conditions
from daq.acquisition.daemon import Daemon
from daq.acquisition.memory import ALARMS
from daq.acquisition.status import describe
from daq.store import status
from drivers.core.clock import monotonic
from drivers.core.records import Severity
from drivers.core.worker import Worker

_FIRST_LOOK_S = 2.0  # Sooner, a restart would clear the alarm of a refused sequence file and raise it anew.
_ROOM_AGAIN = 1.2  # times the reserve, so that wind is not switched on and off by its own size


async def keep_books(daemon: Daemon) -> None:
    """Once a minute, note that the daemon is alive and count what was unreadable."""
    while True:
        daemon.settings.record()
        for instrument in daemon.instruments.values():
            instrument.record_unreadable_count()
        await asyncio.sleep(60)


async def publish_status(daemon: Daemon) -> None:
    while True:
        save_status(daemon, running=True)
        await asyncio.sleep(daemon.every_s(10, 60))


def save_status(daemon: Daemon, *, running: bool) -> None:
    daemon.recorder.write(partial(status.save, document=describe(daemon, running=running)), "status")


async def watch_disk(daemon: Daemon) -> None:
    worker, reserve = Worker("disk"), daemon.trailer.alarms.disk_reserve_bytes
    while True:
        daemon.disk_free_bytes = free = (await worker.run(shutil.disk_usage, daemon.surroundings.data_dir)).free
        daemon.recorder.keep_wind = free >= reserve * (1 if daemon.recorder.keep_wind else _ROOM_AGAIN)
        await asyncio.sleep(daemon.every_s(5, 60))


async def watch_alarms(daemon: Daemon, from_results: Iterable[Condition]) -> None:
    await asyncio.sleep(_FIRST_LOOK_S)
    while True:
        daemon.alarms.update(chain(conditions(daemon), from_results), daemon.timekeeper.now(), monotonic())
        await asyncio.sleep(daemon.every_s(1, 10))


def record_alarm(daemon: Daemon, alarm: Alarm, raised: bool) -> None:
    severity = Severity(alarm.severity) if raised else Severity.INFO
    daemon.events.add(severity, "alarm", f"{'raised' if raised else 'cleared'} {alarm.id}: {alarm.message}")
    daemon.recorder.remember(ALARMS, daemon.alarms.saved())
    save_status(daemon, running=True)
