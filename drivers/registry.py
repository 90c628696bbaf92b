"""The makes that `driver = "..."` can name. A make is imported only when it is used."""

from pkgutil import resolve_name

from drivers.core.make import AnyMake
from drivers.core.settings import suggest

MAKES = {
    "vici": "drivers.vici:MAKE",
    "red-y": "drivers.redy:MAKE",
    "alicat": "drivers.alicat:MAKE",
    "picarro": "drivers.picarro:MAKE",
    "aerodyne": "drivers.aerodyne:MAKE",
    "chemstation": "drivers.chemstation:MAKE",
    "metek": "drivers.metek:MAKE",
    "thies-3d": "drivers.thies:MAKE",
    "gill": "drivers.gill:MAKE",
    "nmea-wind": "drivers.nmea:MAKE",
    "modbus": "drivers.modbus_sensor:MAKE",
}


def make_named(name: str) -> AnyMake:
    target = MAKES.get(name.strip().lower())
    if target is None:
        raise ValueError(f'no driver "{name}". {suggest(name, MAKES)}')
    make: AnyMake = resolve_name(target)
    return make
