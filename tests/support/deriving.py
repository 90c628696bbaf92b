"""A small station whose store tests fill by hand."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.config.history import Origin
from daq.config.load import parse
from daq.records.spans import DAY_S
from daq.records.visits import Visit
from daq.results.refresh import catch_up
from daq.store import configurations, recording, visits
from daq.store.store import FILE_NAME, open_for_writing
from drivers.core.records import Reading
from tests.support.times import MIDNIGHT

T0 = MIDNIGHT
LATER = T0 + 30 * DAY_S

TRAILER = """
[station]
name = "shed"
[instruments.valve]
driver = "vici"
port = "no-port-1"
[instruments.crds]
driver = "picarro"
folder = "logs"
gases = { CH4 = "CH4_dry" }
[instruments.gc]
driver = "chemstation"
folder = "gc"
peaks = { SF6 = { name = "SF6" } }
[instruments.mast]
driver = "metek"
port = "no-port-2"
[sampling]
selector = "valve"
[points.barn]
position = 1
role = "section"
[points.middle]
position = 2
role = "monitor"
[points.yard]
position = 3
role = "background"
"""
FOLLOWING = TRAILER.replace('selector = "valve"', 'selector = "crds"')
SEQUENCE = 'steps = ["barn", "yard"]\n'


def stream(channel, start, end, value, unit="ppm", step=2, flags=()):
    """Return readings between two times counted from T0. `value` is a number or a function of that time."""
    at = value if callable(value) else lambda _: value
    return [Reading(T0 + t, channel, at(t), unit, frozenset(flags)) for t in range(start, end, step)]


@cache
def _empty_store():
    """Making a store takes longer than most tests do, so each starts from a copy."""
    with TemporaryDirectory() as folder:
        open_for_writing(Path(folder), "shed", bench=False).close()
        return (Path(folder) / FILE_NAME).read_bytes()


class Shed:
    def __init__(self, folder, trailer=TRAILER, sequence=SEQUENCE):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        (folder / FILE_NAME).write_bytes(_empty_store())
        self.store = open_for_writing(folder, "shed", bench=False)
        self.configure(trailer, sequence, T0 - DAY_S, T0 + DAY_S, Origin.RUN)

    def configure(self, trailer, sequence, start, end, origin):
        with self.store.write() as tx:
            configurations.add(tx, parse(trailer, sequence), origin, start, end, start)

    def record(self, instrument, *records):
        with self.store.write() as tx:
            recording.add(tx, instrument, [record for group in records for record in group], T0)

    def visit(self, start, end, point="barn", **more):
        with self.store.write() as tx:
            visits.save(tx, Visit(T0 + start, T0 + end, point, 1, 600.0, **more))

    def visits(self):
        with self.store.read() as tx:
            return [(v.point, v.start - T0, v.end - T0) for v in visits.between(tx, 0, LATER)]

    def means(self, gas="CH4", derive=True):
        if derive:
            catch_up(self.store, LATER)
        with self.store.read() as tx:
            return [mean for mean in visits.means_between(tx, 0, LATER) if mean.gas == gas]
