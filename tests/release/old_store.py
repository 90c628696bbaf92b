"""Writes a small simulated store in the present format, to be kept for later versions to open.

Before a release with a new migration: python -m tests.release.old_store
"""

import lzma
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.store.migrate import known_formats
from drivers.bench.virtual_time import run_in_virtual_time
from tests.support.cli import daq
from tests.support.daemon import SONIC
from tests.support.trial import LEAN, Trial, fault

STORES = Path(__file__).with_name("stores")
TRAILER = LEAN + SONIC
MINUTES = 65
_ENTRIES = [
    ["note", "Curtains closed"],
    ["herd", "treatment", "--animals", "19", "--weight", "640 kg"],
    ["cylinder", "SF6", "--pressure", "200 bar"],
]


def main():
    with TemporaryDirectory(dir="/tmp") as folder:
        trial = Trial(Path(folder), TRAILER, faults=(fault("sonic", "garbled", 5, 6),))
        run_in_virtual_time(trial.run(MINUTES))
        for entry in _ENTRIES:
            outcome = daq("log", *entry, "--at", "2026-03-02 00:00", "--by", "operator", "-c", folder)
            assert outcome.status == 0, outcome.err
        with (STORES / f"{known_formats()[-1]}.sqlite.xz").open("xb") as file:
            file.write(lzma.compress(trial.stored.path.read_bytes()))


if __name__ == "__main__":
    main()
