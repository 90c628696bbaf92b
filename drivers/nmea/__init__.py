"""Any anemometer that sends the NMEA 0183 sentence MWV."""

from drivers.nmea.protocol import NmeaDecoder
from drivers.nmea.simulator import NmeaSimulator
from drivers.sonic.driver import SonicDriver
from drivers.sonic.make import sonic_make
from drivers.sonic.settings import SonicSettings


class NmeaDriver(SonicDriver[SonicSettings]):
    decoder = NmeaDecoder


MAKE = sonic_make(SonicSettings, NmeaDriver, NmeaSimulator)
