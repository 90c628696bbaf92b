"""Assembles an anemometer's `Make`."""

from drivers.bench.simulator import Simulator
from drivers.core.make import Listing, Make
from drivers.sonic.decoder import SonicS
from drivers.sonic.driver import SonicDriver
from drivers.sonic.logs import COLUMNS, Logs


def sonic_make(
    settings: type[SonicS], driver: type[SonicDriver[SonicS]], simulator: type[Simulator[SonicS]]
) -> Make[SonicS]:
    logs = Logs(driver.decoder, settings)
    return Make(settings, driver, simulator, logs.read, Listing(COLUMNS, logs.rows), driver.replay)
