import os

import pytest

from tests.support.daemon import Stored, simulated_daemon, until
from tests.support.process import Process


async def test_an_export_whose_reader_dawdles_holds_up_nothing(tmp_path):
    pipe, stored = tmp_path / "pipe", Stored(tmp_path)
    os.mkfifo(pipe)
    async with simulated_daemon(tmp_path, min_interval_s=0) as parts:
        await until(parts, 400)
        async with Process(tmp_path, "export", "readings", "-c", tmp_path, out=pipe) as export:
            with pipe.open() as lines:
                assert lines.readline().startswith("time,"), export.err.read_text()
                await until(parts, 700)
                assert export.process.is_alive()
                assert len(stored.readings("mfc", "flow")) == pytest.approx(690 / 5, abs=3)
                assert sum(",mfc,flow," in line for line in lines) >= 390 / 5 - 3
            export.process.join()
            assert export.process.exitcode == 0
    assert stored.messages("store") == []
