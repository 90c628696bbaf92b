"""Import and export of a day and of ten days of a Picarro's files, which also tell the valve's position."""

from datetime import UTC, datetime
from random import Random

from benchmarks.day import START_MS, count
from benchmarks.figure import Figure
from benchmarks.processes import run
from daq.store.store import FILE_NAME
from tests.support.daemon import write_station

_HOURS = 1, 24, 240
_LINES_PER_HOUR = 2000
_TRAILER = """
station = { name = "files", timezone = "UTC" }
instruments.crds = { driver = "picarro", folder = "logs", gases = { NH3 = "NH3_Raw", H2O = "H2O" } }
sampling.selector = "crds"
points.inside = { position = 1, role = "monitor" }
points.outside = { position = 2, role = "background" }
"""
_SEQUENCE = 'dwell = "10 min"\nflush = "5 min"\n'


def measure(folder):
    hour, day, ten_days = (_costs(folder / str(hours), hours) for hours in _HOURS)
    short, usual, long = _HOURS
    yield Figure("Readings in ten days", count(folder / str(_HOURS[-1]) / "data" / FILE_NAME, "readings"))
    for work, cost in ten_days.items():
        # Starting up would make the small run look dear, and so hide a cost that grows too fast.
        small_s, large_s = (each.cpu_s - hour[work].cpu_s for each in (day[work], cost))
        yield Figure(f"{work}, ten days", cost.wall_s, "s")
        yield Figure(
            "  CPU per row, as a multiple of one day's", large_s / small_s * (usual - short) / (long - short), "×", 1.5
        )
        yield Figure("  peak memory", cost.peaks_mib[-1], "MiB")
        yield Figure("    as a multiple of one day's", cost.peaks_mib[-1] / day[work].peaks_mib[-1], "×", 1.25)


def _costs(folder, hours):
    config = write_station(folder, _TRAILER, _SEQUENCE)
    _write_logs(folder / "logs", hours)
    return {
        "Import": run("import", "crds", folder / "logs", "-c", config),
        "Export to CSV": run("export", "readings", "-c", config, "-o", folder / "readings.csv"),
        "Export to Parquet": run("export", "readings", "-c", config, "-o", folder / "readings.parquet"),
    }


def _write_logs(folder, hours):
    folder.mkdir()
    gauss = Random(1).gauss
    for start in range(START_MS // 1000, START_MS // 1000 + hours * 3600, 3600):
        lines = ["DATE TIME EPOCH_TIME INST_STATUS MPVPosition NH3_Raw H2O\n"]
        for time in (start + 3600 * n / _LINES_PER_HOUR for n in range(_LINES_PER_HOUR)):
            stamp = datetime.fromtimestamp(time, UTC).isoformat(" ", "milliseconds")[:23]
            lines.append(f"{stamp} {time:.3f} 963 {1 + time // 600 % 2} {gauss(900, 9):.10E} {gauss(1, 0.01):.10E}\n")
        name = f"AEDS0000-{datetime.fromtimestamp(start, UTC):%Y%m%d-%H%M%S}Z-DataLog_User.dat"
        (folder / name).write_text("".join(lines))
