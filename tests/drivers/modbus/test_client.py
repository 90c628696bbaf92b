import asyncio
import struct
from dataclasses import replace
from functools import partial
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.bench.simulator import Fault
from drivers.core.clock import monotonic
from drivers.core.errors import RefusedError, ReplyError, SilenceError
from drivers.modbus.client import Client
from drivers.modbus.protocol import MAX_FRAME_BYTES, Area, Exchange, Framing, Read, Reply
from drivers.modbus.replay import Answer, answers_in
from drivers.modbus.settings import ModbusSettings
from drivers.modbus.simulator import UnitSimulator
from tests.support.bus import or_none, rtu
from tests.support.rig import PORT, rig

HOLDING = Area.HOLDING_REGISTERS
FLOW = Read(HOLDING, 0, 2)
MARKERS = (Read(HOLDING, 0, 6), Read(HOLDING, 0, 8))


class Unit(UnitSimulator):
    """Each register holds its own address. Replies leave in order, after `delay()` seconds; None loses one."""

    def __init__(self, bench, settings, readable=lambda read: True):
        super().__init__(settings, bench, settings)
        self.coils = {0: False}
        self.readable = readable
        self.delay = lambda: 0
        self.requests = 0
        self.busy_until = 0

    def read_registers(self, read):
        if not self.readable(read):
            raise LookupError
        return own_addresses(read)

    def read_bit(self, area, address):
        return self.coils[address]

    def write_coil(self, address, on):
        self.coils[address] = on

    def send(self, data):
        self.requests += 1
        if (delay := self.delay()) is not None:
            self.busy_until = max(self.busy_until + 0.001, monotonic() + delay)
            asyncio.get_running_loop().call_at(self.busy_until, super().send, data)


def own_addresses(read):
    return struct.pack(f">{read.length}H", *range(read.start, read.start + read.length))


def settings_of(address=1, protocol="rtu"):
    return ModbusSettings(port=PORT, address=address).model_copy(update={"protocol": protocol})


def client_on(r, markers=(), tap=None, **keys):
    settings = settings_of(**keys)
    return Client(r.context.ports.port(settings.line(), tap), settings, r.context.sink, markers)


async def test_modbus_tcp_frames_carry_a_new_transaction_number_each():
    async with rig() as r:
        script = r.transcript(
            [
                (bytes.fromhex("0001 0000 0006 01 04 0008 0001"), bytes.fromhex("0001 0000 0005 01 04 02 000A")),
                (bytes.fromhex("0002 0000 0006 01 04 0008 0001"), bytes.fromhex("0001 0000 0005 01 04 02 000A")),
            ]
        )
        client = client_on(r, protocol="tcp")
        assert await client.read(Read(Area.INPUT_REGISTERS, 8, 1)) == b"\x00\x0a"
        with pytest.raises(ReplyError):
            await client.read(Read(Area.INPUT_REGISTERS, 8, 1))
        script.assert_finished()


async def test_coils_and_inputs_use_the_standard_frames():
    async with rig() as r:
        script = r.transcript(
            [
                (rtu("01 02 0003 0001"), rtu("01 02 01 00")),
                (rtu("01 05 0002 FF00"), rtu("01 05 0002 FF00")),
                (rtu("01 01 0002 0001"), rtu("01 01 01 01")),
            ]
        )
        client = client_on(r)
        assert await client.read_discrete_input(3) is False
        await client.write_coil(2, True)
        script.assert_finished()


@pytest.mark.parametrize(
    "reply",
    [
        rtu("02 03 04 3FC00000"),
        rtu("01 04 04 3FC00000"),
        rtu("01 03 02 3FC0"),
        rtu("01 03 06 3FC000000000"),
        rtu("01 03 04 3FC00000")[:-1] + b"\x00",
    ],
    ids=["address", "function", "short", "long", "checksum"],
)
async def test_a_reply_that_does_not_fit_is_refused_and_kept(reply):
    async with rig() as r:
        r.transcript([(rtu("01 03 0000 0002"), reply)])
        with pytest.raises(ReplyError, match="baud rate"):
            await client_on(r).read(FLOW)
        assert [bad.data for bad in r.unreadable()] == [reply]


async def test_an_exception_is_explained():
    async with rig() as r:
        r.transcript([(rtu("01 03 0000 0002"), rtu("01 83 02"))])
        with pytest.raises(RefusedError, match="no such register"):
            await client_on(r).read(FLOW)


@pytest.mark.parametrize("protocol", ["rtu", "tcp"])
async def test_an_adapter_that_echoes_just_works(protocol):
    async with rig() as r:
        unit = r.simulate(Unit(r.bench, settings_of(protocol=protocol)))
        unit.delay = lambda: 0.05
        r.bench.faults.add(Fault.ECHOING)
        client = client_on(r, protocol=protocol)
        for on in (True, False, True):
            await client.write_coil(0, on)
            assert unit.coils[0] is on
            assert await client.read(FLOW) == own_addresses(FLOW)
        assert r.unreadable() == []


async def test_an_echo_does_not_confirm_a_coil_of_a_dead_unit():
    async with rig() as r:
        r.simulate(Unit(r.bench, settings_of()))
        r.bench.faults.update({Fault.ECHOING, Fault.SILENT})
        with pytest.raises(SilenceError):
            await client_on(r).write_coil(0, True)


async def test_a_coil_that_does_not_move_is_refused():
    async with rig() as r:
        r.simulate(Unit(r.bench, settings_of())).write_coil = lambda address, on: None
        with pytest.raises(RefusedError, match="did not go on"):
            await client_on(r).write_coil(0, True)


def test_the_start_of_an_echo_is_not_a_reply_even_with_a_good_checksum():
    request = Read(HOLDING, 0x02B0, 1).pdu()
    request.dev_id = 4
    exchange = Exchange(Framing("rtu"), request)
    assert exchange.frame[:7] == rtu("04 03 02 B000")
    assert exchange.feed(exchange.frame[:7]) is None
    assert exchange.feed(exchange.frame[7:] + rtu("04 03 02 0007")) == Reply(b"\x00\x07")


async def test_a_silent_unit_holds_the_bus_for_one_short_time_out_a_call():
    async with rig() as r:
        r.simulate(Unit(r.bench, settings_of(address=2)))
        dead, alive = client_on(r, MARKERS), client_on(r, address=2)
        for _ in range(3):
            began = monotonic()
            results = await asyncio.gather(or_none(dead.read(FLOW)), alive.read(FLOW))
            assert results == [None, own_addresses(FLOW)]
            assert monotonic() - began < 0.6


@pytest.mark.parametrize("markers", [MARKERS, ()], ids=["given", "guessed"])
@pytest.mark.parametrize("late_s", [0.6, 5.2, 3600.2])
async def test_a_reply_is_not_taken_for_another_however_late(markers, late_s):
    async with rig() as r:
        unit = r.simulate(Unit(r.bench, settings_of()))
        client, other = client_on(r, markers), Read(HOLDING, 6, 2)
        unit.delay = lambda: late_s
        assert await or_none(client.read(FLOW)) is None
        unit.delay = lambda: 0
        await asyncio.sleep(late_s - 0.6)
        assert await client.read(other) == own_addresses(other)


async def test_with_markers_a_late_reply_to_the_same_read_is_not_used_either():
    async with rig() as r:
        late, fresh = rtu("01 03 04 00000001"), rtu("01 03 04 00000002")
        script = r.transcript(
            [
                (rtu("01 03 0000 0002"), b""),
                (rtu("01 03 0000 0006"), late + rtu("01 03 0C" + "00" * 12)),
                (rtu("01 03 0000 0002"), fresh),
            ]
        )
        client = client_on(r, MARKERS)
        assert await or_none(client.read(FLOW)) is None
        assert await client.read(FLOW) == fresh[3:-2]
        script.assert_finished()


@pytest.mark.parametrize("markers", [MARKERS, ()], ids=["given", "refused"])
@pytest.mark.parametrize("seed", range(4))
async def test_random_delays_losses_and_noise_never_swap_values_and_always_end(markers, seed):
    random = Random(seed)
    reads = [Read(HOLDING, start, 2) for start in (0, 10, 20)] + [Read(HOLDING, 30, 1)]
    async with rig() as r:
        unit = r.simulate(Unit(r.bench, settings_of(), lambda read: read in (*reads, *markers)))
        neighbour = r.simulate(Unit(replace(r.bench, faults=set()), settings_of(address=2)))
        traffic, taken = [], []
        client, second = client_on(r, markers, traffic.append), client_on(r, address=2)
        for turn in range(250):
            delays = [0, 0, 0, 0, 0.3, 0.6, 0.7, 1.2, 2.4, None, None] if turn % 25 < 15 else [0]
            unit.delay = neighbour.delay = partial(random.choice, delays)
            r.bench.faults = set(random.choice([(), (), (), [Fault.GARBLED], [Fault.ECHOING]]))
            read = random.choice(reads)
            ours, theirs = await asyncio.gather(or_none(client.read(read)), or_none(second.read(read)))
            assert {ours, theirs} <= {None, own_addresses(read)}
            taken += [(read, ours)] if ours else []
        assert len(taken) > 25
        answers = [found for found in answers_in(traffic, settings_of()) if isinstance(found, Answer)]
        assert [(read, reply.data) for _, read, reply in answers if read in reads and reply.data] == taken
        unit.delay, r.bench.faults = (lambda: 0), set()
        await asyncio.sleep(10)
        await or_none(client.read(reads[0]))
        assert [await client.read(read) for read in reads] == [own_addresses(read) for read in reads]


@pytest.mark.parametrize("markers", [MARKERS, ()], ids=["given", "refused"])
async def test_a_long_outage_ends_with_a_few_exchanges(markers):
    other = Read(HOLDING, 6, 2)
    async with rig() as r:
        unit = r.simulate(Unit(r.bench, settings_of(), lambda read: read in (FLOW, other, *markers)))
        client = client_on(r, markers)
        r.bench.faults.add(Fault.SILENT)
        for _ in range(1500):
            assert await or_none(client.read(FLOW)) is None
        r.bench.faults.clear()
        assert [await client.read(read) for read in (FLOW, other)] == [own_addresses(FLOW), own_addresses(other)]
        assert unit.requests <= 4


async def test_a_cancelled_read_leaves_no_reply_to_be_mistaken():
    async with rig() as r:
        r.simulate(Unit(r.bench, settings_of())).delay = lambda: 0.3
        client, other = client_on(r), Read(HOLDING, 6, 2)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(client.read(FLOW), 0.1)
        assert await client.read(other) == own_addresses(other)


def pieces(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


@given(st.sampled_from(["rtu", "tcp"]), st.binary(max_size=1500), st.binary(min_size=4, max_size=4), st.integers(1, 99))
def test_a_reply_is_found_behind_garbage_and_an_echo_however_it_is_split(protocol, garbage, value, size):
    framing, request = Framing(protocol), FLOW.pdu()
    request.dev_id, request.transaction_id = 1, 7
    exchange = Exchange(framing, request)
    stream = garbage + exchange.frame + framing.wrap(b"\x03\x04" + value, request)
    assert [reply for piece in pieces(stream, size) if (reply := exchange.feed(piece))] == [Reply(value)]
    assert len(exchange.stray) <= 4 * MAX_FRAME_BYTES


@given(st.binary(max_size=600), st.integers(1, 99))
def test_a_request_is_found_behind_garbage_however_it_is_split(garbage, size):
    framing, rest, found = Framing("rtu"), b"", []
    for piece in pieces(garbage + rtu("F7 10 0006 0002 04 40200000"), size):
        request, rest = framing.take_request(rest + piece)
        found += [(request.dev_id, request.address, request.registers)] if request else []
        assert len(rest) <= MAX_FRAME_BYTES
    assert found == [(247, 6, [0x4020, 0])]


@pytest.mark.parametrize(("keys", "message"), [({"address": 0}, "broadcast"), ({"protocol": "TCP"}, "socket://")])
def test_settings_that_cannot_work_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        ModbusSettings(port=PORT, **keys)
