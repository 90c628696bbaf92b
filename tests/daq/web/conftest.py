import shutil

import pytest

from drivers.bench.virtual_time import run_in_virtual_time
from tests.support.campaign import Campaign
from tests.support.daemon import SEQUENCE, SONIC, TRAILER, simulated_daemon, until, write_station


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """The folder of a small station, whose daemon ran for ten minutes from MIDNIGHT and was stopped."""
    folder = tmp_path_factory.mktemp("station")
    write_station(folder, TRAILER + SONIC, f"# Agreed with the farmer.{SEQUENCE}")

    async def run():
        async with simulated_daemon(folder, wind_m_s=3.0, min_interval_s=1.0) as parts:
            await until(parts, 600)

    run_in_virtual_time(run())
    return folder


@pytest.fixture
def station(recorded, tmp_path):
    """A copy that a test may change."""
    return shutil.copytree(recorded, tmp_path / "station", ignore=shutil.ignore_patterns("simulators"))


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    """The data folder of two days, in which the treatment halves NH3 and its tracer is once far too low."""

    def air(hour, point):
        return {"NH3": 704} | ({"SF6": 9} if 5 <= hour < 5.5 else {}) if point == "treatment" else {}

    folder = tmp_path_factory.mktemp("campaign")
    Campaign(folder).run(0, 48, air).store.close()
    return folder
