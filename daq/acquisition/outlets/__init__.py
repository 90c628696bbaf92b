"""The places that data goes to after the store."""

from daq.acquisition.daemon import Daemon
from daq.acquisition.outlet import Outlet


def outlets_of(daemon: Daemon) -> list[Outlet]:
    return []
