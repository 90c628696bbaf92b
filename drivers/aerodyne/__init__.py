"""Aerodyne quantum-cascade laser spectrometers that run TDLWintel, through their RS-232 stream and their files."""

from drivers.aerodyne.driver import Aerodyne
from drivers.aerodyne.files import DataFiles
from drivers.aerodyne.protocol import replay
from drivers.aerodyne.settings import AerodyneSettings
from drivers.aerodyne.simulator import AerodyneSimulator
from drivers.core.logs import READING_COLUMNS, as_rows, read_logs
from drivers.core.make import Listing, Make

MAKE = Make(
    AerodyneSettings,
    Aerodyne,
    AerodyneSimulator,
    read_files=lambda settings, paths, options: read_logs(DataFiles(settings), paths, options),
    listing=Listing(READING_COLUMNS, lambda paths, options: as_rows(read_logs(DataFiles(None), paths, options))),
    replay=replay,
)
