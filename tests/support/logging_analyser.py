"""An analyser that only writes a log, whose rows are numbered so that a lost or doubled one shows."""

from tests.support.times import MIDNIGHT

LOGGER = """
[instruments.logger]
driver = "picarro"
folder = "share"
gases = { NH3 = "NH3" }
"""


class NumberedLog:
    def __init__(self, folder):
        self.rows = 0
        (folder / "share").mkdir(parents=True)
        self._file = (folder / "share" / "AEDS0000-20260302-000000Z-DataLog_User.dat").open("ab", buffering=0)
        self._file.write(b"EPOCH_TIME NH3\n")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._file.close()

    def add_row(self):
        self._file.write(b"%.3f %d.0\n" % (MIDNIGHT + self.rows, self.rows))
        self.rows += 1

    def is_stored_in(self, stored):
        return [reading.value for reading in stored.readings("logger", "NH3")] == list(range(self.rows))
