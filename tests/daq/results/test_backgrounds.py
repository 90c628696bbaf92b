import math

import pytest

from daq.records.spans import DAY_S
from daq.results.refresh import catch_up
from daq.store import recording
from daq.store.store import FILE_NAME, open_file
from drivers.core.records import Wind
from tests.support.tabled import Station, at
from tests.support.times import MIDNIGHT

TRAILER = """
station.name = "two-sides"
instruments.mast = { driver = "gill", port = "absent" }
tables.means.gases = { NH3 = "ppb" }
tables.log.channels = { fan = "m3/h" }
points.north = { position = 1, role = "background", sector = ["270 deg", "90 deg"] }
points.south = { position = 2, role = "background", sector = ["90 deg", "270 deg"] }

[points.barn]
position = 3
role = "section"
methods = ["airflow"]
fans = { instrument = "log", channel = "fan" }
molar_volume = "22.414 L/mol"

[analysis]
background_wind = "mast"
"""
VISITS = [("north", 100), ("south", 20), ("barn", 1000), ("north", 300), ("south", 20)]


def measured(folder, choice, visits=VISITS):
    station = Station(folder, f'background_choice = "{choice}"', TRAILER)
    rows = [f"{at(10 * n + 7.5)}:30,{point},{ppb}" for n, (point, ppb) in enumerate(visits)]
    station.run("import means", "\n".join(["time,point,NH3", *rows]))
    station.run("import log", f"time,fan\n{at(20)},1000\n{at(35)},1000")
    return station


def blow(station, directions, m_s=2.0):
    """Record the wind, after the concentrations, from one direction for each visit."""
    start, bearings = MIDNIGHT, [math.radians(each) for each in directions for _ in range(600)]
    winds = [Wind(start + n, -m_s * math.sin(each), -m_s * math.cos(each), 0, None) for n, each in enumerate(bearings)]
    with open_file(station.folder / "data" / FILE_NAME) as store:
        with store.write() as tx:
            recording.add(tx, "mast", winds, start)
        catch_up(store, start + DAY_S * 9)


def background(station):
    [row] = station.export()
    excess_ppb = float(row["emission_g_d"]) / (1000 * 24 / 0.022414 * 1e-9 * 17.03)
    return round(1000 - excess_ppb), [flag for flag in row["flags"].split("|") if flag.startswith("background")]


@pytest.mark.parametrize(
    ("choice", "visits", "expected"),
    [
        ("any", VISITS, (160, [])),
        ("lowest", VISITS, (20, [])),
        ("lowest", [VISITS[0], VISITS[0], *VISITS[2:4]], (200, ["background-incomplete"])),
    ],
)
def test_the_lowest_point_serves_on_request(tmp_path, choice, visits, expected):
    assert background(measured(tmp_path, choice, visits)) == expected


@pytest.mark.parametrize(
    ("directions", "m_s", "expected"),
    [
        ([350, 10, 10, 80, 10], 2, (233, [])),
        ([180] * 5, 2, (20, [])),
        ([0, 0, 0, 180, 180], 2, (100, ["background-held"])),
        ([0] * 5, 0.2, (20, ["background-lowest"])),
        ([], 2, (20, ["background-lowest"])),
    ],
)
def test_the_upwind_point_serves_with_the_visits_on_which_it_was_upwind(tmp_path, directions, m_s, expected):
    station = measured(tmp_path, "wind")
    blow(station, directions, m_s)
    assert background(station) == expected
