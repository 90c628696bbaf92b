"""Serves `daq.control.client` on a Unix socket that only the daemon's user and group can open."""

import asyncio
import json
import socket
from collections import deque
from contextlib import suppress
from inspect import signature
from typing import Any

from daq.acquisition.actions import ACTIONS
from daq.acquisition.daemon import Daemon
from daq.acquisition.status import describe
from daq.control.client import SOCKET_NAME, socket_address
from drivers.core.records import Severity

_MAX_REQUEST_BYTES = 4096
_MAX_CLIENTS = 32


async def serve_control(daemon: Daemon) -> None:
    clients: deque[asyncio.StreamWriter] = deque()

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.append(writer)
        if len(clients) > _MAX_CLIENTS:
            clients[0].close()  # It has kept silent the longest.
        try:
            with suppress(OSError, ValueError):
                writer.write(json.dumps(answer(daemon, await reader.readline())).encode() + b"\n")
        finally:
            clients.remove(writer)
            writer.close()

    data_dir = daemon.surroundings.data_dir
    path = data_dir / SOCKET_NAME
    with socket.socket(socket.AF_UNIX) as listener:
        path.unlink(missing_ok=True)  # The store's lock is ours, so this is a dead daemon's.
        with socket_address(data_dir) as address:
            listener.bind(address)
        path.chmod(0o660)
        server = await asyncio.start_unix_server(serve, sock=listener, limit=_MAX_REQUEST_BYTES)
        try:
            await asyncio.Future()
        finally:
            server.close()
            path.unlink(missing_ok=True)


def answer(daemon: Daemon, line: bytes) -> dict[str, Any]:
    try:
        request = json.loads(line)
        if request["action"] == "status":
            return {"result": describe(daemon)}
        action, who, arguments = ACTIONS[request["action"]], request["who"], dict(request["arguments"])
        signature(action).bind(daemon, **arguments)
    except (ValueError, LookupError, TypeError):
        return {"refused": "the daemon does not understand this request. Are both of the same version?"}
    try:
        done = action(daemon, **arguments)
    except ValueError as refusal:
        return {"refused": str(refusal)}
    daemon.events.add(Severity.INFO, "operator", f"{done} ({who})")
    return {"result": done}
