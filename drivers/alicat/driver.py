"""Reads and commands an Alicat.

After any failure it starts again with the identity. Those replies look unlike a poll's, and a controller answers
in order, so a late frame is past before the next poll is sent.
"""

import math
from contextlib import suppress

from drivers.alicat import protocol
from drivers.alicat.decoder import STRAY, Identity, identify
from drivers.alicat.protocol import Exchange, Frame
from drivers.alicat.settings import AlicatSettings
from drivers.core.clock import monotonic
from drivers.core.driver import Context, Controller, FlowState
from drivers.core.errors import RefusedError, ReplyError, SilenceError
from drivers.core.flow import check_range
from drivers.core.link import Link
from drivers.core.records import Notice, Severity, Unreadable

_IDENTIFY_EVERY_S = 60.0  # The units can be changed on the front panel, and frames do not show it.
_SETPOINT_STEPS = 64000  # to full scale


class Alicat(Controller[AlicatSettings]):
    def __init__(self, settings: AlicatSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._name = f"Alicat {settings.address} on {self.port.line.port}"
        self._known: Identity | None = None
        self._identified_at = -math.inf
        self._reported = ""

    async def read(self) -> FlowState:
        identity, frame = await self._identity(), await self._frame(protocol.POLL)
        state = identity.state(self.context.clock.now(), frame)
        if (description := f"{identity.description}, gas {frame.gas}") != self._reported:
            self._reported = description
            await self.context.sink.put([Notice(Severity.INFO, description)])
        return state

    async def set_flow(self, flow_mln_min: float) -> None:
        if flow_mln_min == 0:
            await self._shut()
            return
        identity = await self._identity()
        check_range(flow_mln_min, identity.full_scale_mln_min)
        step_mln_min = identity.full_scale_mln_min / _SETPOINT_STEPS
        await self._set_setpoint(flow_mln_min / identity.setpoint_factor, step_mln_min / identity.setpoint_factor)

    async def probe(self) -> list[str]:
        identity, frame = await self._identity(), await self._frame(protocol.POLL)
        state = identity.state(self.context.clock.now(), frame)
        return [
            identity.description,
            f"gas {frame.gas}, status {' '.join(sorted(frame.codes)) or 'normal'}",
            f"flow {state.flow_mln_min:.5g} mln/min, setpoint {state.setpoint_mln_min:.5g} mln/min",
        ]

    async def _identity(self) -> Identity:
        if monotonic() - self._identified_at > _IDENTIFY_EVERY_S:
            self._known = None
        replies: dict[str, str] = {}
        while self._known is None:
            command = protocol.IDENTITY[len(replies)]
            replies[command] = await self._ask(command)
            self._known, self._identified_at = identify(replies, self.settings), monotonic()
        return self._known

    async def _shut(self) -> None:
        """Zero is zero in any unit, and worth sending to a controller that may hear us without being heard."""
        try:
            await self._set_zero()
        except (SilenceError, ReplyError):
            await self._frame(protocol.set_to(0.0, 2))
            await self._set_zero()

    async def _set_zero(self) -> None:
        with suppress(RefusedError):
            await self._identity()
        await self._set_setpoint(0.0, step=0.0)

    async def _set_setpoint(self, setpoint: float, step: float) -> None:
        frame = await self._frame(protocol.POLL)
        wanted, tolerance = round(setpoint, frame.decimals), step + (10**-frame.decimals / 2 if step else 0)
        if setpoint and not wanted:
            raise RefusedError(f"the flow is too small for {self._name} to tell from zero. Raise it")
        if abs(frame.setpoint - wanted) > tolerance:
            frame = await self._frame(protocol.set_to(wanted, frame.decimals))
        if abs(frame.setpoint - wanted) > tolerance:
            raise RefusedError(
                f"{self._name} was given the setpoint {wanted:g} and reads back {frame.setpoint:g}. "
                "Set its setpoint source to serial, and switch ramping off"
            )
        if frame.held:
            if (await self._frame(protocol.RELEASE)).held:
                raise RefusedError(f"{self._name} holds its valve (HLD). Release it on the front panel")
            await self.context.sink.put([Notice(Severity.WARNING, "released the valve's hold, so that setpoints act")])

    async def _frame(self, command: str) -> Frame:
        reply = await self._ask(command)
        if reply == protocol.REFUSED:
            self._known = None  # A refusal bears no unit ID: it may be another's, with our frame still to come.
            raise RefusedError(
                f'{self._name} refused "{self.settings.address}{command}". Check that it is a controller'
            )
        return Frame.decode(reply)

    async def _ask(self, command: str) -> str:
        exchange, before = Exchange(self.settings.address, command), b""
        known, self._known = self._known, None  # Kept only if the reply comes.
        try:
            async with self.port.use() as link:
                before = link.discard().strip()
                await link.send(exchange.line)
                reply = await self._listen(link, exchange)
            self._known = known
            return reply
        finally:
            if stray := [Unreadable(STRAY, data) for data in (before, exchange.stray) if data]:
                await self.context.sink.put(stray)

    async def _listen(self, link: Link, exchange: Exchange) -> str:
        deadline = monotonic() + self.settings.timeout_s
        with suppress(SilenceError):
            while (left_s := deadline - monotonic()) > 0:
                if reply := exchange.feed((await link.receive(left_s)).data):
                    return reply
        framing = self.port.line.framing
        if exchange.stray:
            raise ReplyError(
                f"{self._name} sent no valid reply, only {exchange.stray[:60]!r}. "
                f"Check the baud rate ({framing}), and that it is not set to stream"
            )
        raise SilenceError(f"{self._name} does not answer. Check power, cable, unit ID and {framing}")
