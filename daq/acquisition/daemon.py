"""The parts of the daemon, joined. `lifecycle.running` sets them going."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from daq.acquisition.alarms.book import AlarmBook
from daq.acquisition.capturing import Capturing
from daq.acquisition.dosing import Doser
from daq.acquisition.events import Events
from daq.acquisition.follower import Follower
from daq.acquisition.injections import inject_each_visit
from daq.acquisition.instrument import Instrument
from daq.acquisition.memory import ALARMS, Memory
from daq.acquisition.outlet import Outlet
from daq.acquisition.recorder import COMMIT_INTERVAL_S, Recorder
from daq.acquisition.sequencer import Sequencer
from daq.acquisition.settings_in_force import SettingsInForce
from daq.acquisition.supervisor import Job
from daq.acquisition.timekeeper import Timekeeper
from daq.config.load import Configuration
from daq.store.store import Store
from drivers.core.capture import CaptureWriter
from drivers.core.clock import Clock, monotonic
from drivers.core.driver import Activity, Context, Controller, Driver, Injector, Selector, Sink
from drivers.core.gases import Gas
from drivers.core.ports import Ports
from drivers.core.settings import InstrumentSettings
from drivers.registry import make_named

FAST_COMMIT_INTERVAL_S = 30.0  # In fast time the disk would be asked for a hundred thousand commits a day.
_STUCK_AFTER_S = 45.0  # longer than any time-out that the sequencer or the recorder can meet


@dataclass(frozen=True)
class Surroundings:
    """Everything outside the daemon that it is handed, real or simulated."""

    store: Store
    data_dir: Path
    clock: Clock
    ports: Ports
    instruments: Mapping[str, InstrumentSettings]
    """As configured, or rewired to lead to simulators."""
    simulated: Collection[str] = ()
    fast: bool = False
    """Whether it runs in fast time, where chores that serve people are done less often."""
    set_aside: Path | None = None
    """Where a corrupt store was put, to make room for this one."""


class Daemon:
    def __init__(self, configuration: Configuration, surroundings: Surroundings, memory: Memory) -> None:
        self.trailer = trailer = configuration.trailer
        self.surroundings = surroundings
        self.store, clock = surroundings.store, surroundings.clock
        self.started = clock.now()
        interval_s = self.every_s(COMMIT_INTERVAL_S, FAST_COMMIT_INTERVAL_S)
        self.recorder = Recorder(self.store, surroundings.data_dir, clock, interval_s)
        self.derive_every_s = self.every_s(5, 300)
        self.events = Events(self.recorder, clock)
        self.timekeeper = Timekeeper(clock, self.events, memory.lived, memory.last_seen)
        self.settings = SettingsInForce(configuration, self.recorder, self.events, self.timekeeper)
        self.alarms = AlarmBook(trailer.alarms.raise_after_s, trailer.alarms.clear_after_s, memory.own.get(ALARMS))
        self.own_jobs: dict[str, Job] = {}
        self.outlets: list[Outlet] = []
        self.set_aside = surroundings.set_aside
        """Where a corrupt store was put, until somebody acknowledges that."""
        self.disk_free_bytes: float | None = None
        self.cylinder_days_left: dict[Gas, float | None] = {}

        self.captures = {name: self._capturing(name) for name, each in trailer.instruments.items() if each.capture}
        self.instruments = {
            name: Instrument(
                name, partial(self._driver, name), memory.bookmarks[name], self.recorder, self.events, self.timekeeper
            )
            for name in trailer.instruments
        }
        self.dosers = {
            name: Doser(instrument, instrument.driver, self.events)
            for name, instrument in self.instruments.items()
            if isinstance(instrument.driver, Controller)
        }
        self.tracer_dosers = {
            gas: self.dosers[tracer.controller] for gas, tracer in trailer.tracers.items() if tracer.controller
        }
        self.sampling = self._sampling()

        self.timekeeper.on_step = self.settings.record_anew
        self.recorder.on_new_store = self._begin_new_store
        self.settings.on_applied.append(self._dose_by)
        self._dose_by(configuration)

    @property
    def sequencer(self) -> Sequencer | None:
        return self.sampling if isinstance(self.sampling, Sequencer) else None

    def working(self) -> bool:
        """Say whether the sequencer and the recorder are turning. A full disk or a jammed valve is no halt."""
        turns = [self.recorder.last_turn, *([self.sequencer.last_turn] if self.sequencer else [])]
        return monotonic() - min(turns) < _STUCK_AFTER_S

    def every_s(self, real_s: float, fast_s: float) -> float:
        return fast_s if self.surroundings.fast else real_s

    def own_job(self, name: str) -> Job:
        return self.own_jobs.setdefault(name, Job(name, self.events))

    def instrument_jobs(self) -> Iterator[tuple[Job, Activity]]:
        for name, instrument in self.instruments.items():
            driver = instrument.driver
            for part, activity in driver.activities().items():
                yield instrument.job(part), activity
            if name in self.dosers:
                yield instrument.job(), self.dosers[name].run
            if self.sequencer and name == self.trailer.valve:
                yield instrument.job(), self.sequencer.run
            if isinstance(driver, Injector) and driver.inject_before_end_s is not None and self.sampling:
                injecting = instrument.job("injection")
                yield (
                    instrument.job(),
                    partial(inject_each_visit, driver, driver.inject_before_end_s, self.sampling, injecting),
                )

    def _capturing(self, name: str) -> Capturing:
        """The capture's header says whether it is a simulator's, so that an import can keep it off a campaign."""
        settings = self.trailer.instruments[name].model_copy(update={"simulate": name in self.surroundings.simulated})
        writer = CaptureWriter(self.surroundings.data_dir / "captures", name, settings, settings.capture_limit_bytes)
        return Capturing(name, writer, self.events)

    def _driver(self, name: str, sink: Sink) -> Driver[Any]:
        settings, around = self.surroundings.instruments[name], self.surroundings
        tap = self.captures[name].tap if name in self.captures else None
        context = Context(name, around.clock, around.ports, sink, self.trailer.station.timezone, tap)
        return make_named(settings.driver).driver(settings, context)

    def _sampling(self) -> Sequencer | Follower | None:
        if self.trailer.sampling.selector is None:
            return None
        selector = self.instruments[self.trailer.sampling.selector]
        if isinstance(selector.driver, Selector):
            return Sequencer(selector, selector.driver, self.settings, self.recorder, self.events, self.timekeeper)
        return Follower(selector, self.settings)

    def _dose_by(self, configuration: Configuration) -> None:
        sequence = configuration.sequence
        for gas, doser in self.tracer_dosers.items():
            doser.follow_sequence(sequence.dosing[gas], automatic=gas in sequence.auto_dosing)

    def _begin_new_store(self, set_aside: Path) -> None:
        self.set_aside = set_aside
        self.settings.record_anew()
        self._dose_by(self.settings.configuration)  # which notes an operator's flow in the new store
