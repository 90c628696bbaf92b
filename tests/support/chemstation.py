"""ChemStation folders made to order, and a GC driver that runs beside its simulator."""

import asyncio
import os
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime

from drivers.chemstation import MAKE
from drivers.chemstation.simulated_files import SimulatedPeak, report_tables, report_text, run_log
from drivers.core.errors import InstrumentError
from drivers.core.gases import Gas
from tests.support.rig import PORT, START, retried, rig

RELAY = {"port": PORT, "coil": 0}
PEAKS = {"SF6": {"name": "SF6"}, "SF5CF3": {"window": ["4.1 min", "4.7 min"]}}
DWELL_S = 600


def gc_settings(folder="/data", **keys):
    return MAKE.settings.model_validate({"driver": "chemstation", "folder": folder, "peaks": PEAKS, **keys})


def write_run(folder, time, area=100.0, zone=UTC, forms=("text", "csv"), printed_after_s=360, modified=None):
    """Write a finished run with one SF6 peak."""
    injected, printed = (datetime.fromtimestamp(time + after_s, zone) for after_s in (0, printed_after_s))
    peaks = [SimulatedPeak("ECD1 A", "SF6", 2.5, area, area / 2)]
    files = report_tables(injected, peaks, "ppt") if "csv" in forms else {}
    if "text" in forms:
        files["Report.TXT"] = report_text(folder.name, injected, printed, peaks, "ppt")
    if "log" in forms:
        files["RUN.LOG"] = run_log([(injected, "Method started"), (printed, "Method completed")])
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
        if modified is not None:
            os.utime(folder / name, (modified, modified))
    return folder


class Trailer:
    def __init__(self, bench_rig, settings, simulated):
        self.rig = bench_rig
        self.settings = settings
        self.gc = bench_rig.simulate(MAKE.simulator(settings, bench_rig.bench)) if simulated else None
        self.faults = bench_rig.bench.faults
        self.now = bench_rig.context.clock.now
        self.errors = []
        self.injected_ppt = {}
        self.tasks = {}
        self.restart()

    def restart(self):
        for task in self.tasks.values():
            task.cancel()
        self.driver = MAKE.driver(self.settings, self.rig.context)
        self.tasks = {}
        for name in self.driver.activities():
            self.resume(name)

    def resume(self, name):
        self.tasks[name] = self.rig.start(retried(self.driver.activities()[name], 3, self.errors))

    async def visits(self, count):
        """Inject at the start of each dwell, each time with so much more SF6 that a result names its visit."""
        for _ in range(count):
            start = self.now()
            self.injected_ppt[start] = ppt = 100 * 1.1 ** len(self.injected_ppt)
            self.rig.bench.world.gases[Gas.SF6] = ppt * 1e-12
            with suppress(InstrumentError):
                await self.driver.inject()
            await asyncio.sleep(start + DWELL_S - self.now())

    def values(self, channel="SF6"):
        return [reading.value for reading in self.rig.readings(channel)]

    def placed(self):
        """Return the visit numbers of the usable results, having checked that each is in its own visit."""
        starts, numbers = list(self.injected_ppt), []
        for reading in self.rig.readings("SF6"):
            if reading.value is not None and not reading.flags:
                number = min(range(len(starts)), key=lambda n: abs(2.5 * self.injected_ppt[starts[n]] - reading.value))
                assert any(
                    abs(offset.time - starts[number]) < 2 and abs(reading.time - offset.value - starts[number]) < 2
                    for offset in self.rig.readings("clock_offset")
                ), f"visit {number} has no offset, or a wrong one"
                numbers.append(number)
        return sorted(numbers)


@asynccontextmanager
async def trailer(folder, start=START, zone=UTC, simulated=True, **keys):
    async with rig(start, zone) as bench_rig:
        made = Trailer(bench_rig, gc_settings(folder, **keys), simulated)
        await asyncio.sleep(1)
        yield made
