import subprocess
import sys

from tests.support.daemon import SONIC, TRAILER, write_station

LIST_PACKAGES = """
import sys
from daq.cli import main
try:
    main(sys.argv[1:])
finally:
    print(*sys.modules)
"""
UNWANTED = {"daq.web", "fastapi", "starlette", "uvicorn", "jinja2", "plotly", "scipy", "pyarrow"}


def imported_by(*arguments):
    done = subprocess.run([sys.executable, "-c", LIST_PACKAGES, *arguments], capture_output=True, text=True, check=True)
    return set(done.stdout.split())


def test_the_daemon_imports_no_web_plotting_scipy_or_parquet_code(tmp_path):
    config = write_station(tmp_path, TRAILER + SONIC)
    imported = imported_by("run", "-c", config, "--simulate=all", "--speed=max", "--duration=5min")
    assert "daq.results.emissions" in imported
    assert not imported & UNWANTED


def test_help_imports_no_slow_library():
    imported = imported_by("--help")
    assert "daq.cli.control" in imported
    assert not imported & (UNWANTED | {"sqlalchemy", "pydantic", "numpy"})
