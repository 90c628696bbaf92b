import asyncio
from contextlib import suppress
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.bench.simulator import Bench, Fault
from drivers.bench.wires import PtyWire
from drivers.bench.world import SteadyWorld
from drivers.core.clock import SystemClock, monotonic
from drivers.core.errors import InstrumentError, LinkError, RefusedError, ReplyError, SilenceError
from drivers.vici import MAKE
from drivers.vici.protocol import Position, decode
from tests.support.rig import PORT, rig
from tests.support.vicivalve_client import vicivalve_on

CHECK = (b"NP\r", b"NP10\r")


def selector(r, **keys):
    return MAKE.driver(MAKE.settings(driver="vici", port=PORT, **keys), r.context)


def simulated(r, **keys):
    valve = selector(r, **keys)
    return valve, r.simulate(MAKE.simulator(valve.settings, r.bench))


def short_move(prefix):
    exchanges = [CHECK, (b"CP\r", b"CP01\r"), (b"GO10\r", b""), (b"CP\r", b"CP01\r"), (b"CP\r", b"\x00CP10\r")]
    return [(prefix + sent, answer) for sent, answer in exchanges]


LONG_MOVE = [
    (b"NP\r", b"NP = 10\r"),
    (b"CP\r", b"Position is  = 3\r"),
    (b"GO10\r", b""),
    (b"CP\r", b"Position is near to = 10\n\r"),
    (b"CP\r", b""),
    (b"CP\r", b"\n Position is  = 10\r"),
]


@pytest.mark.parametrize(
    ("keys", "exchanges"),
    [
        ({}, short_move(b"")),
        ({}, LONG_MOVE),
        ({"address": 3}, short_move(b"3")),
        ({"address": 0}, short_move(b"0")),
        ({"rs485": True}, short_move(b"/Z")),
        ({"rs485": True, "address": "b"}, short_move(b"/B")),
    ],
)
async def test_a_move_ends_when_the_actuator_reports_the_position(keys, exchanges):
    async with rig() as r:
        transcript = r.transcript(exchanges)
        await selector(r, **keys).move_to(10)
        transcript.assert_finished()
        assert r.unreadable() == []


async def test_no_go_is_sent_to_the_present_position_and_the_count_is_checked_once():
    async with rig() as r:
        transcript = r.transcript([CHECK, (b"CP\r", b"CP3\r"), (b"CP\r", b"GO3 = Bad command\rCP03\r")])
        valve = selector(r)
        await valve.move_to(3)
        assert await valve.position() == 3
        transcript.assert_finished()


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (b"Position is near to = 3\r", RefusedError, "stuck"),
        (b"E1\r", RefusedError, "stuck"),
        (b"CP11\r", ReplyError, "SO1"),
        (b"CPA\r", ReplyError, "AM3"),
        (b"CP1\xb0\r", ReplyError, "baud"),
        (b"CP1", ReplyError, "baud"),
        (b"CP\r", ReplyError, "cable"),
        (b"", SilenceError, "power"),
    ],
)
async def test_what_is_not_a_position_is_a_fault(reply, error, message):
    async with rig() as r:
        r.transcript([CHECK, (b"CP\r", reply)])
        with pytest.raises(error, match=message):
            await selector(r).position()


async def test_an_echo_of_go_confirms_nothing():
    async with rig() as r:
        r.transcript([CHECK, (b"CP\r", b"CP01\r"), (b"GO3\r", b""), *[(b"CP\r", b"GO3\rCP\rCP01\r")] * 99])
        with pytest.raises(RefusedError, match="did not reach position 3: it stands at 1"):
            await selector(r).move_to(3)


async def test_a_position_that_comes_late_is_not_the_next_answer():
    async with rig() as r:
        r.transcript([CHECK, (b"CP\r", b""), (b"NP\r", b"CP03\rNP10\r"), (b"CP\r", b"CP04\r")])
        valve = selector(r)
        with pytest.raises(SilenceError):
            await valve.position()
        assert await valve.position() == 4


async def test_an_overdue_position_behind_a_late_count_is_not_the_next_answer():
    async with rig() as r:
        transcript = r.transcript([CHECK, (b"CP\r", b""), CHECK])
        valve = selector(r)
        with pytest.raises(SilenceError):
            await valve.position()
        asyncio.get_running_loop().call_later(1, transcript.send, b"CP03\r")
        with pytest.raises(SilenceError):
            await valve.position()


@pytest.mark.parametrize("position", [0, 11, -1])
async def test_a_position_out_of_range_is_refused_unsent(position):
    async with rig() as r:
        transcript = r.transcript([])
        with pytest.raises(RefusedError, match="Use 1 to 10"):
            await selector(r).move_to(position)
        await asyncio.sleep(1)
        transcript.assert_finished()


async def test_another_actuator_is_noticed_after_an_outage():
    async with rig() as r:
        transcript = r.transcript([CHECK, (b"CP\r", b"CP01\r"), (b"NP\r", b"NP = 6\r")])
        valve = selector(r)
        await valve.position()
        r.wire.unplug()
        with pytest.raises(LinkError):
            await valve.position()
        await r.wire.plug()
        with pytest.raises(RefusedError, match="set to 6 positions"):
            await valve.move_to(2)
        transcript.assert_finished()


@pytest.mark.parametrize("keys", [{}, {"address": 3}, {"rs485": True}])
@pytest.mark.parametrize("long_replies", [False, True])
@pytest.mark.parametrize("move_replies", [0, 1, 2])
@pytest.mark.parametrize("faults", [set(), {Fault.ECHOING}, {Fault.LATE}])
async def test_every_kind_of_actuator_is_moved(keys, long_replies, move_replies, faults):
    async with rig() as r:
        valve, actuator = simulated(r, **keys)
        actuator.long_replies, actuator.move_replies, r.bench.faults = long_replies, move_replies, faults
        for position in (2, 1, 6, 6, 10):
            await valve.move_to(position)
            assert r.bench.world.position == await valve.position() == position
        assert (len(r.notices()), r.unreadable()) == (1, [])


async def test_a_move_takes_time_during_which_no_line_is_joined():
    async with rig() as r:
        valve, _ = simulated(r)
        started = monotonic()
        move = r.start(valve.move_to(4))
        await asyncio.sleep(0.5)
        assert r.bench.world.position is None
        await move
        assert monotonic() - started == pytest.approx(1.0, abs=0.15)


@pytest.mark.parametrize("long_replies", [False, True])
async def test_a_jam_is_reported_and_the_next_move_frees_the_valve(long_replies):
    async with rig() as r:
        valve, actuator = simulated(r)
        actuator.long_replies, r.bench.faults = long_replies, {Fault.JAMMED}
        for attempt in (valve.move_to(2), valve.position(), valve.move_to(1)):
            with pytest.raises(RefusedError, match="stuck"):
                await attempt
        assert r.bench.world.position is None
        r.bench.faults.clear()
        await valve.move_to(1)
        assert r.bench.world.position == 1


async def test_a_move_by_hand_is_seen():
    async with rig() as r:
        valve, actuator = simulated(r)
        await valve.move_to(2)
        actuator.move_by_hand(7)
        assert await valve.position() == r.bench.world.position == 7


@pytest.mark.parametrize("late_by_s", [0.3, 1.5, 2.1, 3.3, 4.5, 7.0])
@pytest.mark.parametrize("move_replies", [0, 2])
async def test_no_mix_of_faults_confirms_a_wrong_position(late_by_s, move_replies):
    random, confirmed = Random(2), 0
    async with rig() as r:
        valve, actuator = simulated(r)
        r.bench.late_by_s, actuator.move_replies = late_by_s, move_replies
        for _ in range(200):
            r.bench.faults = {fault for fault in sorted(actuator.faults) if random.random() < 0.2}
            target = random.randint(1, 3)
            with suppress(InstrumentError):
                await valve.move_to(target)
                assert r.bench.world.position == target
                confirmed += 1
    assert confirmed > 50


async def test_probe_reports_and_does_not_move():
    async with rig() as r:
        valve, _ = simulated(r)
        assert await valve.probe() == ["position 1 of 10", "firmware: simulated actuator"]
        r.bench.faults.add(Fault.GARBLED)
        with pytest.raises(ReplyError, match="baud rate"):
            await valve.probe()


@given(st.sampled_from([b"CP10", b"Position is  = 10", b"Position is near to = 10"]), st.data())
def test_a_spoiled_byte_never_gives_another_position(reply, data):
    spoiled = bytearray(reply)
    spoiled[data.draw(st.integers(0, len(reply) - 1))] = data.draw(st.integers(0x80, 0xFF))
    assert not isinstance(decode(bytes(spoiled)), Position)


@pytest.mark.parametrize("address", ["*", 10, ""])
def test_an_impossible_id_is_refused(address):
    with pytest.raises(ValidationError, match="one digit or letter"):
        MAKE.settings(driver="vici", port=PORT, address=address)


@pytest.mark.real_time
async def test_vicivalve_works_against_the_simulator(tmp_path):
    def use(path):
        with vicivalve_on(path) as client:
            return client.current_position(), client.switch_valve(2), client.current_position()

    bench = Bench(SystemClock(), SteadyWorld(), Random(1))
    actuator = MAKE.simulator(MAKE.settings(driver="vici", simulate=True), bench)
    wire = PtyWire(tmp_path / "selector")
    wire.attach(actuator)
    await wire.plug()
    running = asyncio.create_task(actuator.run())
    try:
        assert await asyncio.to_thread(use, wire.port) == (1, True, 2)
        assert bench.world.position == 2
    finally:
        running.cancel()
        wire.unplug()
