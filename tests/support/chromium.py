"""Chromium, kept from every host but this one."""

import shutil

import pytest

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def chromium():
    """Return the program's path, or skip."""
    return shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("chromium is not installed")
