"""For the tests of drivers that follow files."""

import asyncio
from contextlib import suppress

from drivers.core.make import ReadOptions
from drivers.core.records import CLOCK_OFFSET, Reading
from tests.support.rig import retried

PICARRO_HEADER = "DATE TIME EPOCH_TIME INST_STATUS CO2 \r\n"


def picarro_rows(times):
    return "".join(f"- - {time:.3f} 963 4.2000000000E+02 \r\n" for time in times)


def append(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        file.write(data.encode() if isinstance(data, str) else data)


def read(make, *paths, **keys):
    settings = make.settings.model_validate({"driver": "any", "simulate": True, **keys})
    return list(make.read_files(settings, paths, ReadOptions()))


def samples(records, channel=None):
    """The readings of one channel, or of all that the instrument itself has."""
    readings = (record for record in records if isinstance(record, Reading))
    return [r for r in readings if (r.channel == channel if channel else r.channel != CLOCK_OFFSET)]


def supervise(bench, driver):
    """Run a driver's activities as the daemon does. Return the list that their errors go to."""
    errors = []
    for activity in driver.activities().values():
        bench.start(retried(activity, 2, errors))
    return errors


async def stop(task):
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task
