"""Forwards the store to PostgreSQL."""

from daq.acquisition.daemon import Daemon
from daq.acquisition.outlets.threaded import ThreadedOutlet
from daq.config.outputs import Postgres
from daq.store.forwarding import Forwarder
from daq.store.postgres import forwarding_engine


class PostgresOutlet(ThreadedOutlet):
    def __init__(self, daemon: Daemon, settings: Postgres) -> None:
        super().__init__("postgres", daemon, settings.every_s)
        self._engine = forwarding_engine(settings.url, settings.password_file)
        self._forwarder = Forwarder(daemon.store, self._engine, daemon.surroundings.clock, self._warn)

    def _work(self) -> None:
        while self._has_time():
            last = self._stopping.is_set()
            more = self._forwarder.step()
            self._sent(more=more)
            if not more and last:
                break
            if not more:
                self._stopping.wait(self._every_s)
        self._engine.dispose()

    def _count_pending(self) -> int:
        return self._forwarder.pending()
