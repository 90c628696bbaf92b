"""Starts the daemon's jobs, and stops them in the order that leaves the trailer safe and the store complete."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager
from functools import partial

from daq.acquisition import chores, systemd
from daq.acquisition.alarms.heartbeat import beat
from daq.acquisition.alarms.notifier import Notifier, Send
from daq.acquisition.control import serve_control
from daq.acquisition.daemon import Daemon
from daq.acquisition.deriving import Deriving
from daq.acquisition.memory import Memory, close_abandoned_visits
from daq.acquisition.outlets import outlets_of
from daq.acquisition.safe import make_safe
from daq.acquisition.supervisor import Job
from daq.errors import OperationError
from daq.store.configurations import software_version
from drivers.core.driver import Activity
from drivers.core.records import Severity
from drivers.core.worker import Worker

log = logging.getLogger(__name__)

_STEP_TIMEOUT_S = 20.0  # for each step of stopping, so that a hanging share or disk cannot prevent the next


@asynccontextmanager
async def running(daemon: Daemon, memory: Memory, recipients: Sequence[Send] = ()) -> AsyncIterator[None]:
    deriving = Deriving(daemon)
    daemon.outlets += outlets_of(daemon)
    daemon.alarms.listeners.append(partial(chores.record_alarm, daemon))
    _record_start(daemon, memory)
    recording = asyncio.create_task(daemon.own_job("recorder").supervise(daemon.recorder.run))
    jobs = [*daemon.instrument_jobs(), *_own_jobs(daemon, deriving, recipients)]
    tasks = [asyncio.create_task(job.supervise(activity)) for job, activity in jobs]
    for outlet in daemon.outlets:
        outlet.start()
    try:
        await asyncio.sleep(0)
        systemd.notify("READY=1")
        yield
    finally:
        systemd.notify("STOPPING=1")
        if daemon.sequencer:
            daemon.sequencer.stop()
        await _end(tasks)
        await _leave_safe(daemon)
        await _complete_store(daemon, recording, deriving)


def _own_jobs(daemon: Daemon, deriving: Deriving, recipients: Sequence[Send]) -> Iterator[tuple[Job, Activity]]:
    job, alarms = daemon.own_job, daemon.trailer.alarms
    yield job("sequence"), daemon.settings.watch
    yield job("results"), deriving.run
    yield job("dosing"), deriving.dose_automatically
    yield job("control"), partial(serve_control, daemon)
    yield job("books"), partial(chores.keep_books, daemon)
    yield job("status"), partial(chores.publish_status, daemon)
    yield job("disk"), partial(chores.watch_disk, daemon)
    yield job("alarms"), partial(chores.watch_alarms, daemon, deriving.conditions)
    yield job("watchdog"), partial(systemd.feed_watchdog, daemon.working)
    for name, capturing in daemon.captures.items():
        yield job(f"capture of {name}"), capturing.run
    for number, send in enumerate(recipients, 1):
        notifying = job(f"recipient {number}")
        yield notifying, Notifier(daemon.store.station.name, daemon.alarms, send, alarms.remind_every_s, notifying).run
    if alarms.heartbeat:
        yield (
            job("heartbeat"),
            partial(beat, alarms.heartbeat, alarms.heartbeat_every_s, daemon.working, job("heartbeat")),
        )


def _record_start(daemon: Daemon, memory: Memory) -> None:
    simulated = ", ".join(daemon.surroundings.simulated)
    started = f"barn-daq {software_version()} started{f', simulating {simulated}' if simulated else ''}"
    daemon.events.add(Severity.INFO, "daemon", started)
    if memory.last_alive:
        daemon.events.add(
            Severity.WARNING, "daemon", f"the last run ended without a clean stop, after {memory.last_alive}"
        )
    daemon.recorder.write(close_abandoned_visits)
    daemon.settings.record()


async def _end(tasks: Sequence[asyncio.Task[None]]) -> None:
    """Cancel until it takes: an error in tidying up can replace a cancellation, and dosing must not outlive it."""
    for _ in range(round(_STEP_TIMEOUT_S)):
        if left := [task for task in tasks if task.cancel()]:
            await asyncio.wait(left, timeout=1)


async def _leave_safe(daemon: Daemon) -> None:
    drivers = {name: instrument.driver for name, instrument in daemon.instruments.items()}
    for name, done, message in await make_safe(daemon.trailer, drivers):
        daemon.events.add(Severity.INFO if done else Severity.ERROR, name, message)


async def _complete_store(daemon: Daemon, recording: asyncio.Task[None], deriving: Deriving) -> None:
    for instrument in daemon.instruments.values():
        instrument.record_unreadable_count()
    daemon.events.add(Severity.INFO, "daemon", "stopped")
    daemon.settings.record()
    chores.save_status(daemon, running=False)
    daemon.recorder.close()
    await asyncio.wait([recording], timeout=3 * _STEP_TIMEOUT_S)
    steps: list[Activity] = [capturing.close for capturing in daemon.captures.values()]
    steps += [deriving.catch_up, *(partial(Worker(outlet.name).run, outlet.stop) for outlet in daemon.outlets)]
    for step in steps:
        try:
            await asyncio.wait_for(step(), _STEP_TIMEOUT_S)
        except Exception as error:  # The data is stored by now, and the later steps must still be taken.
            log.warning("left for the next start: %s", str(error) or "work that takes too long")
    if daemon.recorder.problem or not recording.done():
        problem = daemon.recorder.problem or "the disk does not answer"
        raise OperationError(f"{daemon.recorder.pending} records could not be stored: {problem}")
