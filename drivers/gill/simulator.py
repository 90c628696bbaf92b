"""A WindMaster that sends U, V, W and the temperature, or a heated WindObserver that sends direction and speed."""

from drivers.bench.world import Air
from drivers.gill.settings import GillSettings
from drivers.sonic.simulator import SonicSimulator, checksum

_NO_DIRECTION_BELOW_M_S = 0.05


class GillSimulator(SonicSimulator[GillSettings]):
    def telegram(self, air: Air) -> bytes:
        body = self._windmaster(air) if self.settings.model == "windmaster" else self._windobserver(air)
        return b"\x02%s\x03%02X\r\n" % (body, checksum(body))

    def _windmaster(self, air: Air) -> bytes:
        if self.blocked:
            return b"Q,+999.99,+999.99,+999.99,M,+999.99,07,"
        w = air.w * (0.8576 if air.w > 0 else 0.7758) if self.settings.w_boost else air.w
        return b"Q,%+07.2f,%+07.2f,%+07.2f,M,%+07.2f,00," % (*self.along_axes(air), w, air.temperature)

    def _windobserver(self, air: Air) -> bytes:
        if self.blocked:
            return b"A,,,M,04,"
        speed, direction = self.speed_and_direction(air)
        angle = b"" if speed < _NO_DIRECTION_BELOW_M_S else b"%03d" % (round(direction) % 360)
        return b"A,%s,%06.2f,M,60," % (angle, speed)
