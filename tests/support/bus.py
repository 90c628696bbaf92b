"""For tests of instruments that answer requests."""

from dataclasses import replace

from drivers.core.errors import InstrumentError


def rtu(text):
    """Return a Modbus RTU frame from hex, with a CRC that owes nothing to pymodbus."""
    data, crc = bytes.fromhex(text), 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return data + crc.to_bytes(2, "little")


def tapped(bench):
    """Return a rig's context with a tap, and the list that the tap fills."""
    traffic = []
    return replace(bench.context, tap=traffic.append), traffic


async def or_none(call):
    try:
        return await call
    except InstrumentError:
        return None
