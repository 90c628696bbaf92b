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
SLOW = UNWANTED | {"sqlalchemy", "pydantic", "numpy", "asyncio"}


def imported_by(*arguments, status=0):
    done = subprocess.run([sys.executable, "-c", LIST_PACKAGES, *arguments], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return set(done.stdout.split())


def test_the_daemon_imports_no_web_plotting_scipy_or_parquet_code(tmp_path):
    config = write_station(tmp_path, TRAILER + SONIC)
    imported = imported_by("run", "-c", config, "--simulate=all", "--speed=max", "--duration=5min")
    assert "daq.results.emissions" in imported
    assert not imported & UNWANTED


def test_help_imports_no_slow_library():
    imported = imported_by("--help")
    assert "daq.cli.app" in imported
    assert not imported & (SLOW | {"rich", "daq.cli.control"})


def test_status_imports_no_slow_library_and_no_driver(tmp_path):
    imported = imported_by("status", "-c", write_station(tmp_path), status=1)
    assert "daq.control.client" in imported
    assert not imported & (SLOW | {"drivers.registry"})
