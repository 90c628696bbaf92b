"""A Thies 3D that streams telegram 5, or, if it has an address, answers requests for telegrams 2 and 5."""

import asyncio
import math

from drivers.bench.simulator import Bench
from drivers.bench.world import Air
from drivers.core.lines import LineSplitter
from drivers.sonic.simulator import SonicSimulator, checksum
from drivers.thies.settings import ThiesSettings

_REPLY_DELAY_S = 0.005
_PER_M_S = {"m/s": 1.0, "km/h": 3.6, "mph": 2.236936, "knots": 1.943844}


class ThiesSimulator(SonicSimulator[ThiesSettings]):
    def __init__(self, settings: ThiesSettings, bench: Bench) -> None:
        super().__init__(settings, bench)
        self._scale = _PER_M_S[settings.unit]
        self._lines = LineSplitter(max_bytes=64)
        unit_id = settings.address or 0
        self._answers = {b"%02dTR00002" % unit_id: self._polar_telegram, b"%02dTR00005" % unit_id: self.telegram}

    async def run(self) -> None:
        if self.settings.address is None:
            await super().run()

    def receive(self, data: bytes) -> None:
        for line in self._lines.feed(data):
            if answer := self._answers.get(line):
                asyncio.get_running_loop().call_later(_REPLY_DELAY_S, self.send, answer(self.bench.world.air()))

    def telegram(self, air: Air) -> bytes:
        if self.blocked:
            return _framed(b"+FFF.FF;+FFF.FF;+FFF.FF;+FF.F;01;")
        (x, y), scale = self.along_axes(air), self._scale
        return _framed(b"%+07.2f;%+07.2f;%+07.2f;%+05.1f;0E;" % (x * scale, y * scale, air.w * scale, air.temperature))

    def _polar_telegram(self, air: Air) -> bytes:
        if self.blocked:
            return _framed(b"FFF.F;FFF;+FFF.F;+FF;+FF.F;01;")
        speed, direction = self.speed_and_direction(air)
        elevation = math.degrees(math.atan2(air.w, speed))
        values = (speed * self._scale, direction, air.w * self._scale, elevation, air.temperature)
        return _framed(b"%05.1f;%03.0f;%+06.1f;%+03.0f;%+05.1f;0E;" % values)


def _framed(body: bytes) -> bytes:
    return b"\x02%s%02X\r\x03" % (body, checksum(body))
