"""A METEK USA-1 with OD=1."""

from drivers.bench.world import Air
from drivers.metek.settings import MetekSettings
from drivers.sonic.simulator import SonicSimulator


class MetekSimulator(SonicSimulator[MetekSettings]):
    def telegram(self, air: Air) -> bytes:
        if self.blocked:
            return b"M:\r\n"
        x, y = self.along_axes(air)
        return b"M:x =%6.0f y =%6.0f z =%6.0f t =%6.0f\r\n" % (x * 100, y * 100, air.w * 100, air.temperature * 100)
