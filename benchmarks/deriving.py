"""Measures the CPU time of deriving for the reference trailer, with a refresh every so many minutes of data.

python benchmarks/deriving.py [HOURS [MINUTES]]
"""

import random
import resource
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.config.history import Origin
from daq.config.load import load
from daq.records.visits import Visit
from daq.results.refresh import refresh
from daq.store import configurations, recording, visits
from daq.store.store import open_for_writing
from drivers.core.records import CLOCK_OFFSET, Reading, Wind
from drivers.core.settings import AnemometerSettings

START = 1772409600
CHANNELS_PER_ANALYSER = 8


def minute_of(settings, start, noise):
    """Return 10 Hz wind, or 1 Hz readings, or one injection every ten minutes."""
    if isinstance(settings, AnemometerSettings):
        return [Wind(start + n / 10, noise(2, 1), noise(1, 1), noise(0, 1), 9.0) for n in range(600)]
    channels = [source.channel for source in settings.measures().values()]
    offset = [Reading(start, CLOCK_OFFSET, noise(0, 0.2), "s")] if channels else []
    if any(source.injected for source in settings.measures().values()):
        return offset + [Reading(start, name, noise(500, 5), "area") for name in channels] if start % 600 == 540 else []
    channels += [f"other {n}" for n in range(CHANNELS_PER_ANALYSER - len(channels))] if channels else []
    return offset + [Reading(start + n, name, noise(20, 1), "ppm") for n in range(60) for name in channels]


def main(hours=2, minutes=1):
    configuration, noise = load(Path(__file__).parents[1] / "config"), random.Random(1).gauss
    steps, cpu_s = configuration.sequence.steps, 0.0
    with TemporaryDirectory() as folder, open_for_writing(Path(folder), "bench", bench=True) as store:
        with store.write() as tx:
            configurations.add(tx, configuration, Origin.RUN, START, START + hours * 3600, START)
        for start in range(START, START + round(hours * 3600), 60):
            now, slot = start + 60, start // 600
            with store.write() as tx:
                for name, settings in configuration.trailer.instruments.items():
                    recording.add(tx, name, minute_of(settings, start, noise), now)
                visits.save(tx, Visit(slot * 600, now, steps[slot % len(steps)].point, 1, 600, closed=now % 600 == 0))
            began = time.process_time()
            while now % (60 * minutes) == 0 and refresh(store, now):
                pass
            cpu_s += time.process_time() - began
        began = time.process_time()
        for _ in range(100):
            refresh(store, now)
        idle_ms = (time.process_time() - began) * 10
    peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{cpu_s * 24 / hours:.1f} s of CPU a day; {idle_ms:.1f} ms with nothing new; peak {peak_mib:.0f} MiB")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
