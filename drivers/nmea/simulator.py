"""A 2D anemometer that sends MWV in knots."""

from drivers.bench.world import Air
from drivers.sonic.settings import SonicSettings
from drivers.sonic.simulator import SonicSimulator, checksum

_KNOTS_PER_M_S = 1.943844


class NmeaSimulator(SonicSimulator[SonicSettings]):
    def telegram(self, air: Air) -> bytes:
        speed, direction = self.speed_and_direction(air)
        body = b"WIMWV,,R,,N,V" if self.blocked else b"WIMWV,%05.1f,R,%06.2f,N,A" % (direction, speed * _KNOTS_PER_M_S)
        return b"$%s*%02X\r\n" % (body, checksum(body))
