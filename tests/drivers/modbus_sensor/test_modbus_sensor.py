import asyncio

import pytest
from pymodbus.client import AsyncModbusTcpClient

from drivers.bench.simulator import WIRE_FAULTS, Fault
from drivers.bench.wires import TcpWire
from drivers.core.errors import RefusedError
from drivers.core.records import Reading
from drivers.modbus_sensor import MAKE
from drivers.modbus_sensor.protocol import decode, plan
from tests.support.bus import rtu, tapped
from tests.support.rig import PORT, START, retried, rig

REGISTERS = {
    "humidity": {"address": 1, "type": "uint16", "scale": 0.1, "unit": "%"},
    "temperature": {"address": 0, "type": "INT16", "scale": 0.1, "unit": "degC"},
    "fan": {"address": 10, "type": "float32", "word_order": "low-first"},
    "pressure": {"address": 0, "kind": "input", "type": "int32", "offset": 900, "scale": 0.01, "unit": "hPa"},
}
SIGNALS = {"temperature": -5.3, "humidity": 81.2, "fan": 1250.5, "pressure": 880.25}


def settings_of(registers=REGISTERS, **keys):
    return MAKE.settings.model_validate({"driver": "modbus", "port": PORT, "registers": registers, **keys})


def supervised(driver):
    return retried(driver.activities()["link"], 1)


async def test_neighbours_share_a_request_and_each_value_gets_its_name_and_unit():
    async with rig() as r:
        script = r.transcript(
            [
                (rtu("01 03 0000 0002"), rtu("01 03 04 FFCB 032C")),
                (rtu("01 03 000A 0002"), rtu("01 03 04 5000 449C")),
                (rtu("01 04 0000 0002"), rtu("01 04 04 FFFF F849")),
            ]
        )
        said = await MAKE.driver(settings_of(), r.context).probe()
        assert said == ["temperature: -5.3 °C", "humidity: 81.2 %", "fan: 1250.5", "pressure: 880.25 hPa"]
        script.assert_finished()


def test_a_sensor_can_be_asked_for_one_value_at_a_time():
    assert [read[1:] for read in plan(settings_of(max_registers=1))] == [(0, 1), (1, 1), (10, 2), (0, 2)]


@pytest.mark.parametrize(
    ("keys", "data", "value"),
    [
        ({"type": "uint16"}, "FFFE", 65534),
        ({"type": "int16", "scale": 0.1}, "00D5", 21.3),
        ({"type": "uint32"}, "8000 0001", 2147483649),
        ({"type": "uint32", "word_order": "low-first"}, "0001 8000", 2147483649),
        ({"type": "float64", "word_order": "low-first"}, "0000 0000 0000 3FF8", 1.5),
        ({"type": "float32"}, "7FC0 0000", None),
        ({"type": "float32"}, "FF80 0000", None),
        ({"type": "float32", "missing": -999.9}, "C479 F99A", None),
        ({"type": "int16", "missing": 32767, "scale": 0.1}, "7FFF", None),
    ],
)
def test_each_type_is_decoded_and_a_placeholder_is_no_value(keys, data, value):
    ((read, channels),) = plan(settings_of({"x": {"address": 7, **keys}})).items()
    flags = {"no-value"} if value is None else set()
    assert decode(0, read, channels, bytes.fromhex(data)) == [Reading(0, "x", value, "", flags)]


@pytest.mark.parametrize(
    ("registers", "message"),
    [
        ({}, "no registers"),
        ({"a": {"address": 0, "type": "float32"}, "b": {"address": 1, "type": "int16"}}, '"b" overlaps "a"'),
        ({"a": {"address": 65535, "type": "float32"}}, "does not fit"),
        ({"a": {"address": 0, "type": "int16", "scale": 0}}, "scale of 0"),
        ({"a": {"address": 0, "type": "int16", "scael": 2}}, 'Did you mean "scale"'),
        ({"a": {"address": 0, "type": "int16", "missing": 0xFFFF}}, "int16 is never 65535.* 0xFFFF is -1"),
        ({"a": {"address": 0, "type": "uint16", "missing": -1}}, "uint16 is never -1"),
        ({"a": {"address": 0, "type": "int16", "scale": 0.1, "missing": -99.9}}, "never -99.9.* before scaling"),
        ({"clock_offset": {"address": 0, "type": "int16"}}, "another name"),
    ],
)
def test_registers_that_cannot_be_right_are_refused(registers, message):
    with pytest.raises(ValueError, match=message):
        settings_of(registers)


async def test_a_sensor_with_only_defaults_is_simulated_and_polled_without_drift():
    async with rig() as r:
        settings = settings_of({}, simulate=True)
        r.simulate(MAKE.simulator(settings, r.bench))
        r.start(supervised(MAKE.driver(settings, r.context)))
        await asyncio.sleep(995)
        assert [reading.value for reading in r.readings("humidity")] == [20] * 100
        assert r.readings()[-1].time - START == pytest.approx(990, abs=0.05)
        assert len(r.notices()) == 1


@pytest.mark.parametrize("late_s", [0.6, 1.6, 3.2, 61.2])
@pytest.mark.parametrize("fault", sorted(WIRE_FAULTS))
async def test_no_fault_gives_a_value_under_the_wrong_name_and_a_capture_replays(fault, late_s):
    async with rig() as r:
        r.bench.world.signals, r.bench.late_by_s = SIGNALS, late_s
        settings, (context, traffic) = settings_of(), tapped(r)
        r.simulate(MAKE.simulator(settings, r.bench))
        r.start(supervised(MAKE.driver(settings, context)))
        for faults in ({fault}, set(), {fault}, set()):
            r.bench.faults, before = faults, len(r.readings())
            await asyncio.sleep(35)
        await asyncio.sleep(late_s)  # Prompt replies queue behind the last late one.
        assert {reading.channel for reading in r.readings()[before:]} == set(SIGNALS)
        assert {(reading.channel, reading.value) for reading in r.readings()} == set(SIGNALS.items())
        assert bool(r.unreadable()) == (fault in (Fault.LATE, Fault.GARBLED))
        assert [record for record in MAKE.replay(settings, traffic) if isinstance(record, Reading)] == r.readings()


async def test_a_capture_is_decoded_anew_with_a_corrected_scale():
    async with rig() as r:
        context, traffic = tapped(r)
        r.simulate(MAKE.simulator(settings_of(), r.bench))
        await MAKE.driver(settings_of(), context).probe()
        corrected = settings_of({"rh": {"address": 1, "type": "uint16", "scale": 0.2}})
        assert [record[1:3] for record in MAKE.replay(corrected, traffic)] == [("rh", 40)]


async def test_a_wrong_address_is_told_once_and_costs_no_other_channel():
    wrong = {"wind": {"address": 5, "type": "int16"}}
    async with rig() as r:
        r.simulate(MAKE.simulator(settings_of(), r.bench))
        with pytest.raises(RefusedError, match=r"no wind: .* no such register"):
            await MAKE.driver(settings_of(wrong), r.context).activities()["link"]()
        r.start(supervised(MAKE.driver(settings_of(REGISTERS | wrong), r.context)))
        await asyncio.sleep(25)
        assert len(r.readings()) == 3 * len(REGISTERS)
        assert sum("no wind" in notice.message for notice in r.notices()) == 1


@pytest.mark.real_time
async def test_the_driver_and_an_outside_client_agree_over_modbus_tcp():
    wire = TcpWire()
    async with rig() as r:
        await wire.plug()
        try:
            settings = settings_of(port=wire.port, protocol="tcp", timeout="5 s")
            r.bench.world.signals = SIGNALS
            wire.attach(MAKE.simulator(settings, r.bench))
            async with AsyncModbusTcpClient("127.0.0.1", port=int(wire.port.rpartition(":")[2]), timeout=20) as client:
                assert (await client.read_holding_registers(0, count=2)).registers == [0xFFCB, 812]
                assert (await client.read_holding_registers(2)).exception_code == 2
            assert "temperature: -5.3 °C" in await MAKE.driver(settings, r.context).probe()
        finally:
            wire.unplug()
