"""Turns what an Alicat has answered into flows, flags and notices, for the driver and for captures alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, tzinfo

from drivers.alicat import protocol
from drivers.alicat.protocol import Exchange, Frame
from drivers.alicat.settings import AlicatSettings
from drivers.core.driver import FlowState
from drivers.core.errors import InstrumentError, RefusedError
from drivers.core.flags import ReadingFlag
from drivers.core.flow import flow_readings
from drivers.core.link import Traffic
from drivers.core.records import Reading, Record, Unreadable

STRAY = "late or garbled bytes on the Alicat line"
_CODES = {"LCK": None, **dict.fromkeys(("MOV", "VOV", "POV", "TOV"), ReadingFlag.OVER_RANGE)}


@dataclass(frozen=True)
class Identity:
    description: str
    full_scale_mln_min: float
    flow_factor: float
    setpoint_factor: float
    """From the controller's numbers to mln/min."""

    def state(self, time: float, frame: Frame) -> FlowState:
        flow = frame.flow * self.flow_factor
        # A setpoint that is ignored must not look as if it were held.
        setpoint = flow if frame.held else frame.setpoint * self.setpoint_factor
        flags = frozenset(flag for code in frame.codes if (flag := _CODES.get(code, ReadingFlag.INSTRUMENT_WARNING)))
        details = [Reading(time, channel, value, "") for channel, value in frame.others.items()]
        return FlowState(flow, setpoint, self.full_scale_mln_min, flags, details)


def identify(replies: dict[str, str], settings: AlicatSettings) -> Identity | None:
    """Return None while `replies`, by command, lack what is needed."""
    setpoint = replies.get(protocol.SETPOINT, protocol.REFUSED)
    if protocol.FULL_SCALE not in replies or (setpoint == protocol.REFUSED and protocol.CONTROL_POINT not in replies):
        return None
    if replies[protocol.FULL_SCALE] == protocol.REFUSED:
        raise RefusedError("the controller does not tell its unit and full scale (FPF). Its firmware may be too old")
    full_scale, _, unit = replies[protocol.FULL_SCALE].split()
    flow_factor = setpoint_factor = protocol.mln_min_per(unit, settings)
    if setpoint != protocol.REFUSED:
        setpoint_factor = protocol.mln_min_per(setpoint.split()[-1], settings)
    elif replies[protocol.CONTROL_POINT].split()[-1] != str(protocol.MASS_FLOW_CONTROL):
        raise RefusedError("the instrument does not control mass flow. Choose mass flow as its control point")
    description = (
        f"Alicat, firmware {replies.get(protocol.VERSION, '?')}, full scale {float(full_scale):g} {unit}, taken to be "
        f"at {settings.standard_temperature_c:g} °C and {settings.standard_pressure_pa / 100:g} hPa"
    )
    return Identity(description, float(full_scale) * flow_factor, flow_factor, setpoint_factor)


def replay(settings: AlicatSettings, traffic: Iterable[Traffic], timezone: tzinfo = UTC) -> Iterator[Record]:
    replies: dict[str, str] = {}
    for answer in _answers_in(traffic, settings):
        if isinstance(answer, Unreadable):
            yield answer
            continue
        time, command, reply = answer
        if command == protocol.VERSION:
            replies = {}
        if command in protocol.IDENTITY:
            replies[command] = reply
        elif command == protocol.POLL:
            yield from _replayed(time, reply, replies, settings)


def _replayed(time: float, reply: str, replies: dict[str, str], settings: AlicatSettings) -> Iterator[Record]:
    try:
        if identity := identify(replies, settings):
            yield from flow_readings(time, identity.state(time, Frame.decode(reply)))
        else:
            yield Unreadable("a flow from before the controller's unit was read", reply.encode())
    except InstrumentError as error:
        yield Unreadable(str(error), reply.encode())


def _answers_in(traffic: Iterable[Traffic], settings: AlicatSettings) -> Iterator[tuple[float, str, str] | Unreadable]:
    exchange, deadline = None, 0.0
    for time, data, sent in traffic:
        if exchange and not sent and time <= deadline:
            if (reply := exchange.feed(data)) is None:
                continue
            yield time, exchange.command, reply
        if exchange and exchange.stray:
            yield Unreadable(STRAY, exchange.stray)
        exchange = None
        if sent and data.startswith(settings.address.encode()):
            exchange = Exchange(settings.address, data[1:].decode("ascii", "replace").strip())
            deadline = time + settings.timeout_s
