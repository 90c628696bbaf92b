"""Keeps a second daemon off a store, and puts a corrupt store aside."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.errors import OperationError
from daq.store.store import FILE_NAME, Store, open_for_writing

_LOCK_NAME = "daemon.lock"


@contextmanager
def sole_daemon(data_dir: Path) -> Iterator[None]:
    """Hold the store's lock. The system releases it however the process ends."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        lock = (data_dir / _LOCK_NAME).open("a")
    except OSError as error:
        raise OperationError(f"{data_dir}: cannot write to the data folder: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OperationError(f"another daemon is running on {data_dir}. Stop it first") from None
        yield


def daemon_is_running(data_dir: Path) -> bool:
    try:
        with (data_dir / _LOCK_NAME).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def set_aside(data_dir: Path) -> Path:
    """Move the store's files, whole, into a new folder beside them, and return that."""
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    folder = next(path for n in count(1) if not (path := data_dir / f"corrupt-{stamp}-{n}").exists())
    folder.mkdir()
    for file in sorted(data_dir.glob(f"{FILE_NAME}*"), reverse=True):  # the log first: it must not meet a new store
        file.rename(folder / file.name)
    return folder


def start_afresh(store: Store, data_dir: Path) -> Path:
    """Set an open store aside and let it go on in a new file. Return where the old one is."""
    # The new one is made first, since on a full disk that fails again and again.
    with TemporaryDirectory(prefix="new-", dir=data_dir) as new:
        open_for_writing(Path(new), store.station.name, bench=store.station.bench).close()
        folder = set_aside(data_dir)
        (Path(new) / FILE_NAME).rename(data_dir / FILE_NAME)
    store.engine.dispose()
    return folder
