"""A Modbus sensor that has just the registers of its settings."""

import struct

from drivers.bench.simulator import Bench
from drivers.modbus.protocol import Read
from drivers.modbus.simulator import UnitSimulator
from drivers.modbus_sensor.settings import Register, SensorSettings


class SensorSimulator(UnitSimulator[SensorSettings]):
    def __init__(self, settings: SensorSettings, bench: Bench) -> None:
        super().__init__(settings, bench, settings)
        self._channels = settings.channels()

    def read_registers(self, read: Read) -> bytes:
        wanted = range(read.start, read.start + read.length)
        words: dict[int, bytes] = {}
        for name, register in self._channels.items():
            if register.area == read.area and wanted.start - register.length < register.address < wanted.stop:
                words.update(
                    enumerate(_words(register, self.bench.world.signal(name, register.unit)), register.address)
                )
        return b"".join(words[address] for address in wanted)


def _words(register: Register, value: float) -> list[bytes]:
    number, size = (value - register.offset) / register.scale, 2 * register.length
    if register.type.startswith("float"):
        data = struct.pack(">f" if size == 4 else ">d", number)
    else:
        signed, span = register.type.startswith("int"), 256**size
        lowest = -span // 2 if signed else 0
        data = min(max(round(number), lowest), lowest + span - 1).to_bytes(size, signed=signed)  # Sensors saturate.
    words = [data[at : at + 2] for at in range(0, size, 2)]
    return words if register.word_order == "high-first" else words[::-1]
