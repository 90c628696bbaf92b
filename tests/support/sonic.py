"""Shorthand for the anemometers' tests."""

from functools import reduce
from operator import xor

from drivers.core.link import Traffic
from drivers.core.records import Unreadable, Wind
from drivers.registry import make_named
from tests.support.rig import PORT, START


def settings_of(driver, **keys):
    return make_named(driver).settings(driver=driver, port=PORT, **keys)


def heard(driver, *chunks, **keys):
    """Return the values of each wind (u, v, w, temperature, flags), and the unreadable bytes."""
    records = list(make_named(driver).replay(settings_of(driver, **keys), [Traffic(START, c) for c in chunks]))
    winds = [
        (*(None if value is None else round(value, 3) for value in record[1:5]), "|".join(sorted(record.flags)))
        for record in records
        if isinstance(record, Wind)
    ]
    return winds, [record.data for record in records if isinstance(record, Unreadable)]


def gill(body):
    return b"\x02%s\x03%02X\r\n" % (body, reduce(xor, body))


def thies(body):
    return b"\x02%s%02X\r\x03" % (body, reduce(xor, body))


def nmea(body):
    return b"$%s*%02X\r\n" % (body, reduce(xor, body))
