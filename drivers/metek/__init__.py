"""METEK USA-1 and uSonic-3 Scientific."""

from drivers.metek.protocol import MetekDecoder
from drivers.metek.settings import MetekSettings
from drivers.metek.simulator import MetekSimulator
from drivers.sonic.driver import SonicDriver
from drivers.sonic.make import sonic_make


class MetekDriver(SonicDriver[MetekSettings]):
    decoder = MetekDecoder


MAKE = sonic_make(MetekSettings, MetekDriver, MetekSimulator)
