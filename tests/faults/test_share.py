import threading

import pytest

from daq.acquisition import daemon, supervisor
from daq.cli.assembly import Plan, assembled
from daq.config.load import load_trailer
from drivers.core import follow, share
from tests.support.daemon import TRAILER, Stored, write_station
from tests.support.logging_analyser import LOGGER, NumberedLog
from tests.support.process import QUICK_SEQUENCE, eventually


@pytest.fixture
def answering(monkeypatch):
    """While it is cleared, a thread that touches the share hangs."""
    answering, stamp = threading.Event(), share._stamp
    answering.set()
    monkeypatch.setattr(share, "_stamp", lambda path: answering.wait() and stamp(path))
    monkeypatch.setattr(share, "HANG_S", 0.5)
    monkeypatch.setattr(daemon, "COMMIT_INTERVAL_S", 0.05)
    monkeypatch.setattr(follow, "POLL_S", 0.05)
    monkeypatch.setattr(supervisor, "RETRY_S", 0.05)
    yield answering
    answering.set()


@pytest.mark.real_time
async def test_a_share_that_hangs_and_vanishes_holds_up_nothing_and_is_caught_up_with(tmp_path, answering):
    config = write_station(tmp_path, TRAILER + LOGGER, QUICK_SEQUENCE.replace("3 s", "2 s"))
    stored = Stored(tmp_path)
    with NumberedLog(tmp_path) as log:
        log.add_row()
        async with assembled(Plan(load_trailer(config), None, ["selector", "mfc", "crds"])) as parts:
            logger = parts.daemon.instruments["logger"]
            await eventually(lambda: log.is_stored_in(stored))

            answering.clear()
            await eventually(lambda: "has not answered" in (logger.problem or ""))
            log.add_row()
            visits = len(stored.visits())
            await eventually(lambda: len(stored.visits()) > visits)

            (tmp_path / "share").rename(tmp_path / "away")
            answering.set()
            await eventually(lambda: "share is mounted" in (logger.problem or ""))
            log.add_row()
            (tmp_path / "away").rename(tmp_path / "share")
            await eventually(lambda: log.is_stored_in(stored) and not logger.problem)

            answering.clear()
            await eventually(lambda: logger.problem)
    assert stored.messages("mfc")[-1] == "set to zero flow"
