import pytest

from daq.store import store


@pytest.fixture
def impatient_store(monkeypatch):
    """SQLite waits for a lock in real time, also while the daemon runs in virtual time."""
    monkeypatch.setattr(store, "_BUSY_TIMEOUT_S", 0.001)
