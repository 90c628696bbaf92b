"""Holds each tracer's controller on its target."""

import json
import math
from dataclasses import dataclass
from typing import Any, Literal

from daq.acquisition.events import Events
from daq.acquisition.instrument import Instrument
from daq.acquisition.nap import Nap
from daq.records.channels import FLOW_UNIT, TARGET
from drivers.core.clock import monotonic
from drivers.core.driver import Controller, FlowState
from drivers.core.errors import RefusedError
from drivers.core.flow import flow_readings
from drivers.core.records import Bookmark, Reading, Severity

POLL_S = 5.0
_SAME_WITHIN = 5e-4  # of full scale: controllers round their setpoints
_WRITE_AGAIN_AFTER_S = 60.0  # A setpoint that does not stick must not wear out the EEPROM.
_BOOKMARK = "dosing:target"

SetBy = Literal["sequence", "operator", "automatic"]


@dataclass(frozen=True)
class Target:
    flow_mln_min: float
    set_by: SetBy
    sequence_mln_min: float
    """What the sequence said when this was set. Another value there overrules it."""


class Doser:
    """One controller. Without a target, as when no tracer names it, it is only recorded."""

    def __init__(self, instrument: Instrument, controller: Controller[Any], events: Events) -> None:
        self.instrument = instrument
        self.state: FlowState | None = None
        saved = instrument.bookmarks().get(_BOOKMARK)
        self.target: Target | None = None
        self._remembered = Target(*json.loads(saved)) if saved else None
        self._controller = controller
        self._events = events
        self._nap = Nap()
        self._written: float | None = None
        self._written_at = -math.inf
        self._writes_in_a_row = 0

    def follow_sequence(self, flow_mln_min: float, *, automatic: bool) -> None:
        """Take the sequence's flow, unless it is unchanged since an operator or automatic dosing set another."""
        kept = self.target or self._remembered
        if kept is None or kept.sequence_mln_min != flow_mln_min or (kept.set_by == "automatic" and not automatic):
            kept = Target(flow_mln_min, "sequence", flow_mln_min)
        self._aim(kept)

    def overrule(self, flow_mln_min: float | None, set_by: SetBy) -> None:
        """Set another flow than the sequence's, which outlasts a restart; or with None, go back to that."""
        if self.target is not None:
            planned = self.target.sequence_mln_min
            self._aim(
                Target(planned, "sequence", planned) if flow_mln_min is None else Target(flow_mln_min, set_by, planned)
            )

    async def run(self) -> None:
        while True:
            self.state = state = await self._controller.read()
            self._record(state)
            if self.target and abs(state.setpoint_mln_min - self.target.flow_mln_min) > _tolerance(state, self.target):
                await self._write(self.target.flow_mln_min, state)
            else:
                self._writes_in_a_row = 0
                self.instrument.job("setpoint").succeeded()
            await self._nap.sleep(POLL_S)

    def _aim(self, target: Target) -> None:
        self.target = target
        saved = json.dumps([target.flow_mln_min, target.set_by, target.sequence_mln_min])
        self.instrument.put_nowait([Bookmark(_BOOKMARK, saved)])
        self._nap.wake()

    async def _write(self, flow_mln_min: float, found: FlowState) -> None:
        again = flow_mln_min == self._written
        self._writes_in_a_row = self._writes_in_a_row + 1 if again else 1
        if self._writes_in_a_row > 2 and monotonic() - self._written_at < _WRITE_AGAIN_AFTER_S:
            return
        self._written_at = monotonic()
        try:
            await self._controller.set_flow(flow_mln_min)
        except RefusedError as refusal:
            self._written = flow_mln_min
            self.instrument.job("setpoint").failed(refusal)
            return
        self._written = flow_mln_min
        message = (
            f"setpoint {'restored' if again else 'set'} to {flow_mln_min:g} mln/min; it was {found.setpoint_mln_min:g}"
        )
        self._events.add_rationed(Severity.WARNING if again else Severity.INFO, self.instrument.name, message)

    def _record(self, state: FlowState) -> None:
        now = state.details[0].time if state.details else self.instrument.context.clock.now()
        readings = flow_readings(now, state)
        if self.target:
            readings.append(Reading(now, TARGET, self.target.flow_mln_min, FLOW_UNIT))
        self.instrument.put_nowait(readings)


def _tolerance(state: FlowState, target: Target) -> float:
    return min(_SAME_WITHIN * state.full_scale_mln_min, 0.01 * target.flow_mln_min)
