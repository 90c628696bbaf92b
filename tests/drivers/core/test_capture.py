import pytest

from daq.config.load import load_trailer
from drivers.core.capture import CaptureWriter, read_header, read_traffic
from drivers.core.link import Traffic
from drivers.core.records import Unreadable
from drivers.core.saved_settings import restore
from drivers.registry import make_named
from tests.support.repository import CONFIG

INSTRUMENTS = load_trailer(CONFIG).trailer.instruments
TRAFFIC = [
    Traffic(1772409600.0004999, b'ask "\\x41" \r\n', sent=True),
    Traffic(1772409600.25, bytes(range(256)) * 40),
    Traffic(1772409600.25, b" "),
]


def write(folder, traffic, name="wind_mast", limit_bytes=1e6):
    writer = CaptureWriter(folder, name, INSTRUMENTS[name], limit_bytes)
    writer.write(traffic)
    writer.close()
    return sorted(folder.glob(f"{name}-*"))


def read(*paths):
    return [piece for path in paths for piece in read_traffic(path, lambda size: None)]


@pytest.mark.parametrize(("encoding", "line_end"), [("ascii", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_traffic_comes_back_exactly_however_the_file_was_saved(tmp_path, encoding, line_end):
    [path] = write(tmp_path, TRAFFIC)
    path.write_text(path.read_text(), encoding, newline=line_end)
    assert (read_header(path).instrument, read(path)) == ("wind_mast", TRAFFIC)


def test_a_torn_last_line_is_passed_over_and_a_damaged_one_reported(tmp_path):
    [path] = write(tmp_path, TRAFFIC[:1] * 3)
    path.write_bytes(path.read_bytes().replace(b" > ", b" ? ", 1)[:-6])
    damaged, whole = read(path)
    assert (type(damaged), whole) == (Unreadable, TRAFFIC[0])


def test_the_oldest_files_go_at_the_cap_also_after_a_restart_with_the_clock_set_back(tmp_path):
    others = write(tmp_path, TRAFFIC, "qclas")
    for start in (2e9, 1e9):
        traffic = [Traffic(start + n, b"x" * 100) for n in range(300)]
        files = write(tmp_path, traffic, limit_bytes=20_000)
    kept = read(*files)
    assert 16_000 < sum(path.stat().st_size for path in files) <= 20_000
    assert kept == traffic[-len(kept) :]
    assert read(*others) == TRAFFIC


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_the_header_restores_the_settings(tmp_path, name):
    saved = read_header(*write(tmp_path, TRAFFIC[:1], name)).settings
    assert vars(restore(make_named(saved["driver"]).settings, saved)) == vars(INSTRUMENTS[name])
