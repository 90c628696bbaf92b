"""Gill WindMaster, WindObserver and WindSonic."""

from drivers.gill.protocol import GillDecoder
from drivers.gill.settings import GillSettings
from drivers.gill.simulator import GillSimulator
from drivers.sonic.driver import SonicDriver
from drivers.sonic.make import sonic_make


class GillDriver(SonicDriver[GillSettings]):
    decoder = GillDecoder


MAKE = sonic_make(GillSettings, GillDriver, GillSimulator)
