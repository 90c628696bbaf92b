import asyncio
from dataclasses import replace
from random import Random

import pytest

from drivers.bench.simulator import Bench, Fault
from drivers.bench.world import Air, SteadyWorld
from drivers.core.driver import ListSink
from drivers.core.errors import ReplyError, SilenceError
from drivers.core.records import Notice, Wind
from drivers.thies import MAKE
from tests.support.rig import retried, rig
from tests.support.sonic import heard, settings_of, thies

XYZ = b"+001.00;-002.00;+000.50;+12.5;"
POLAR = thies(b"002.0;090;+000.5;+14;+12.5;0E;")


@pytest.mark.parametrize(
    ("telegram", "wind"),
    [
        (thies(b"002.0;090;+000.5;+14;0E;"), (-2, 0, 0.5, None, "")),
        (POLAR, (-2, 0, 0.5, 12.5, "")),
        (thies(b"002.0;090;+000.5;-03.5;0E;"), (-2, 0, 0.5, -3.5, "")),
        (b"$WIMWV,000.0,R,000.0,M,A*20\r\n", (0, 0, None, None, "")),
        (thies(XYZ + b"0E;"), (1, -2, 0.5, 12.5, "")),
        (thies(b"+001.00;-002.00;+000.50;+12.51;000.10;000.20;000.30;0E;")[1:-1], (1, -2, 0.5, 12.51, "")),
        (thies(XYZ + b"CE;"), (1, -2, 0.5, 12.5, "")),
        (thies(XYZ + b"0F;"), (1, -2, 0.5, 12.5, "instrument-error")),
        (thies(XYZ + b"2E;"), (1, -2, 0.5, 12.5, "instrument-error")),
        (thies(b"FFFF.FF;+FFF.FF;FFF.FF;+FF.F;0E;"), (None, None, None, None, "no-value")),
        (thies(b"FFF.F;FFF;+FFF.F;+FF;01;"), (None, None, None, None, "instrument-error|no-value")),
    ],
)
def test_each_telegram_gives_east_north_and_up(telegram, wind):
    assert heard("thies-3d", telegram) == ([wind], [])


def test_the_unit_comes_from_the_settings_and_leaves_the_temperature():
    assert heard("thies-3d", thies(XYZ + b"0E;"), unit="knots")[0] == [(0.514, -1.029, 0.257, 12.5, "")]


def test_a_wrong_checksum_is_unreadable():
    damaged = thies(XYZ + b"0E;").replace(b"+001", b"+007")
    assert heard("thies-3d", damaged) == ([], [damaged[:-2]])


async def test_a_polled_unit_is_asked_by_its_id():
    async with rig() as r:
        transcript = r.transcript([(b"07TR00002\r", POLAR), (b"07TR00005\r", b"07TR00005\r" + thies(XYZ + b"0E;"))])
        facts = await MAKE.driver(settings_of("thies-3d", address=7), r.context).probe()
        assert facts == ["ID 07: 2.24 m/s, from 333 deg, 0.50 m/s up, 12.5 °C"]
        transcript.assert_finished()


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (thies(XYZ + b"0E;") * 2, ReplyError),
        (thies(XYZ + b"0E;") + b"\x02+00", ReplyError),
        (POLAR, ReplyError),
        (b"", SilenceError),
    ],
)
async def test_a_reply_that_may_be_anothers_is_not_delivered(reply, error):
    async with rig() as r:
        r.transcript([(b"00TR00002\r", POLAR), (b"00TR00005\r", reply)])
        with pytest.raises(error, match="ID 00"):
            await MAKE.driver(settings_of("thies-3d", address=0), r.context).activities()["link"]()
        assert r.winds() == []


class Unit:
    """A polled unit whose temperature is its address, retried as the daemon does."""

    def __init__(self, r, address):
        self.settings = settings_of("thies-3d", address=address)
        self.bench = Bench(r.bench.clock, SteadyWorld(wind=Air(1, 1, 0, address)), Random(address))
        self.sink, self.capture = ListSink(), []
        r.simulate(MAKE.simulator(self.settings, self.bench))
        driver = MAKE.driver(self.settings, replace(r.context, sink=self.sink, tap=self.capture.append))
        r.start(retried(driver.activities()["link"], 3))

    def winds(self):
        return [record for record in self.sink.records if isinstance(record, Wind)]


async def test_units_share_a_bus_at_their_rate():
    async with rig() as r:
        units = [Unit(r, address) for address in (1, 2, 3)]
        await asyncio.sleep(9.99)
        assert [[wind.temperature for wind in unit.winds()] for unit in units] == [[1] * 100, [2] * 100, [3] * 100]


@pytest.mark.parametrize("fault", [Fault.SILENT, Fault.LATE, Fault.GARBLED])
async def test_a_failed_unit_costs_the_others_little_and_comes_back(fault):
    async with rig() as r:
        good, bad = Unit(r, 1), Unit(r, 2)
        await asyncio.sleep(0.99)
        bad.bench.faults.add(fault)
        await asyncio.sleep(60)
        assert len(good.winds()) > 500
        assert len(bad.winds()) == 10
        bad.bench.faults.clear()
        await asyncio.sleep(5)
        assert len(bad.winds()) > 20


@pytest.mark.parametrize("late_by_s", [0.31, 1.5, 3.31, 5.0])
async def test_no_mix_of_faults_puts_a_wind_under_another_name_and_a_replay_agrees(late_by_s):
    random = Random(3)
    async with rig() as r:
        units = [Unit(r, address) for address in (1, 2, 3)]
        for _ in range(30):
            for unit in units:
                unit.bench.late_by_s = late_by_s
                wire_faults = (Fault.LATE, Fault.SILENT, Fault.GARBLED, Fault.ECHOING)
                unit.bench.faults = {fault for fault in wire_faults if random.random() < 0.15}
            await asyncio.sleep(random.uniform(0.5, 6))
        for unit in units:
            unit.bench.faults = {Fault.SILENT}
        await asyncio.sleep(20)
    for unit in units:
        assert {wind.temperature for wind in unit.winds()} == {unit.settings.address}
        delivered = [record for record in unit.sink.records if not isinstance(record, Notice)]
        assert list(MAKE.replay(unit.settings, unit.capture)) == delivered
