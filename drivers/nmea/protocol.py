"""The NMEA 0183 sentence MWV: `$WIMWV,angle,R,speed,unit,A*hh`."""

import re
from collections.abc import Sequence
from functools import partial

from drivers.core.flags import NO_FLAGS
from drivers.sonic.decoder import Decoder, Form, Match, check_xor
from drivers.sonic.frame import ERROR, KILOMETRE_PER_HOUR, KNOT, MILE_PER_HOUR, Frame, Sample, failed
from drivers.sonic.settings import SonicSettings

_NUMBER = rb"((?:[\dF]{1,4}(?:\.[\dF]{0,6})?)?)"
_MWV = re.compile(rb"\$([A-Z]{2}MWV,%s,[RT]?,%s,([MNKS]?),([AV]|[\dA-F]{2}))\*([\dA-Fa-f]{2})" % (_NUMBER, _NUMBER))
_OTHER_SENTENCE = re.compile(rb"\$((?![A-Z]{2}MWV)[A-Z]{4,6},[^$*]*)\*([\dA-Fa-f]{2})")
_UNITS = {b"M": 1.0, b"N": KNOT, b"K": KILOMETRE_PER_HOUR, b"S": MILE_PER_HOUR}
_VALID = (b"A", b"00", b"60")  # Gill can send its own status.
_PLACEHOLDER = 999


def mwv_form(frame: Frame) -> Form:
    return Form(_MWV, partial(_wind, frame))


def _wind(frame: Frame, match: Match) -> Sample:
    body, angle, speed, unit, status, checksum = match.groups()
    check_xor(body, checksum)
    flags = NO_FLAGS if status in _VALID else ERROR
    value = _number(speed)
    if value is None or not unit:
        return failed(flags)
    return frame.polar(value * _UNITS[unit], _number(angle), None, None, flags)


def _number(field: bytes) -> float | None:
    if not field or b"F" in field:
        return None
    value = float(field)
    return value if value < _PLACEHOLDER else None


class NmeaDecoder(Decoder[SonicSettings]):
    make = "NMEA MWV"

    def forms(self) -> Sequence[Form]:
        return mwv_form(self.frame), Form(_OTHER_SENTENCE, lambda match: check_xor(*match.groups()))
