"""In follow mode, where the analyser's own sequencer has the valve just now.

This serves the status and the GC's trigger. The stored visits are derived from the stored positions.
"""

from collections.abc import Callable

from daq.acquisition.instrument import Instrument
from daq.acquisition.settings_in_force import SettingsInForce
from daq.config.timetable import Slot
from drivers.core.records import Reading


class Follower:
    def __init__(self, analyser: Instrument, settings: SettingsInForce) -> None:
        self.slot: Slot | None = None
        """Its end is a guess, from the dwell in the sequence file."""
        self.on_switch: Callable[[], None] = lambda: None
        self._analyser = analyser
        self._settings = settings
        self._channel = analyser.driver.settings.position_channel()
        self._position: float | None = None
        analyser.observer = self._observe

    @property
    def confirmed(self) -> bool:
        return self.slot is not None and not self._analyser.stale

    def _observe(self, reading: Reading) -> None:
        if reading.channel != self._channel or reading.value in (None, self._position):
            return
        self._position = reading.value
        configuration = self._settings.configuration
        point = next((name for name, at in configuration.trailer.points.items() if at.position == reading.value), None)
        if point is None:
            self.slot = None
            return
        sequence = configuration.sequence
        dwell_s = next((sequence.dwell_of(step) for step in sequence.steps if step.point == point), sequence.dwell_s)
        offset_s = self._analyser.driver.settings.clock_offset_s
        start = reading.time - ((self._analyser.clock_offset_s or 0.0) if offset_s is None else offset_s)
        self.slot = Slot(start, start + dwell_s, point, dwell_s)
        self.on_switch()
