from daq.store import recording
from daq.store.store import open_for_writing
from drivers.core.records import Reading
from tests.support.chemstation import write_run
from tests.support.cli import daq
from tests.support.rig import START

TRAILER = 'station.name = "barn"\ninstruments.gc = { driver = "chemstation", folder = "DATA", peaks.SF6.name = "SF6" }'


def imported(folder, area):
    (folder / "trailer.toml").write_text(TRAILER)
    write_run(folder / str(area) / "1.D", START, area)
    assert daq("import", "gc", folder / str(area), "-c", folder).status == 0
    [row] = daq("export", "readings", "--channel", "SF6", "-c", folder).rows()
    return float(row["value"]), row["flags"]


def test_an_old_copy_of_a_report_does_not_undo_its_reprocessing(tmp_path):
    assert [imported(tmp_path, area)[0] for area in (100, 120, 100)] == [100, 120, 120]


def test_an_import_does_not_clear_the_daemon_s_doubt_about_an_injection_s_time(tmp_path):
    with open_for_writing(tmp_path / "data", "barn", bench=False) as store, store.write() as tx:
        recording.add(tx, "gc", [Reading(START, "SF6", 100.0, "area", frozenset({"time-uncertain"}))], START)
    assert imported(tmp_path, 100) == (100, "time-uncertain")
