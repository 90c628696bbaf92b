import pytest

from daq.analysis.means import injected_mean
from daq.config.load import parse
from daq.records.visits import Visit
from daq.results.clocks import readings_of_visit
from daq.store import recording
from daq.store.store import open_for_writing
from drivers.core.gases import Gas
from drivers.core.records import Reading
from tests.support.daemon import MIDNIGHT
from tests.support.trial import SEQUENCE, TRAILER, edited

VISIT = Visit(MIDNIGHT, MIDNIGHT + 600, "treatment", 2, 600)


@pytest.mark.parametrize(
    ("instrument", "channel", "second"),
    [("gc", "SF6", 200), ("gc", "trigger", 500), ("gc", "clock_offset", 500), ("qclas", "N2O_stream", 500)],
)
def test_only_what_an_instrument_stamped_is_corrected_for_its_clock(tmp_path, instrument, channel, second):
    table = f"[instruments.{instrument}]"
    with_files = edited(TRAILER, 'usb-qclas"', 'usb-qclas"\nfolder = "/mnt/qclas"')
    trailer = parse(edited(with_files, table, f'{table}\nclock_offset = "300 s"')).trailer
    with open_for_writing(tmp_path, "barn", bench=True) as store:
        with store.write() as tx:
            recording.add(tx, instrument, [Reading(MIDNIGHT + 500, channel, 1.0, "")], now=MIDNIGHT, revises=False)
        with store.read() as tx:
            [reading], _ = readings_of_visit(tx, trailer, instrument, [channel], VISIT, (VISIT.start, VISIT.end))
    assert reading.time == MIDNIGHT + second


@pytest.mark.parametrize(("value", "flags"), [(750.0, set()), (None, {"not-found"})])
def test_a_late_report_leaves_no_trace_of_no_report(value, flags):
    late = Reading(MIDNIGHT + 540, "SF6", value, "area", frozenset(flags))
    missed = Reading(MIDNIGHT + 540.5, "SF6", None, "area", frozenset({"no-report"}))
    mean = injected_mean(VISIT, Gas.SF6, "gc", [late, missed], parse(TRAILER, SEQUENCE).sequence)
    assert (mean.mean, mean.flags) == (value, flags)
