import asyncio
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest.mock import Mock

import pytest

from daq.acquisition.alarms.book import AlarmBook, Condition
from daq.acquisition.alarms.notifier import Notifier, recipients
from daq.errors import InputError
from drivers.core.clock import monotonic
from tests.support.daemon import TRAILER, Stored, simulated_daemon, until, write_station

PUMP = Condition("pump", "the pump stands still", at_once=True)


@contextmanager
def web_server():
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append((self.path, self.rfile.read(int(self.headers.get("Content-Length", 0)))))
            self.send_response(200)
            self.end_headers()

        do_GET = do_POST  # noqa: N815

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield f"127.0.0.1:{server.server_port}", requests
        server.shutdown()


async def sent_during(hours, holds, reachable=lambda: True, book=None):
    book, sent = book or AlarmBook(0, 0), []

    def send(title, body):
        if reachable():
            sent.append((title, body))
        return reachable()

    notifying = asyncio.create_task(Notifier("barn", book, send, 12 * 3600, Mock()).run())
    for minute in range(round(hours * 60)):
        book.update([PUMP] if holds(minute) else [], 0, monotonic())
        await asyncio.sleep(60)
    notifying.cancel()
    return sent


async def test_an_alarm_is_sent_when_raised_once_more_as_a_reminder_and_when_cleared():
    assert await sent_during(24, lambda minute: minute < 20 * 60) == [
        ("barn: 1 alarm", "Raised: the pump stands still"),
        ("barn: 1 alarm", "Active: the pump stands still"),
        ("barn: all clear", "Cleared: the pump stands still"),
    ]


async def test_an_acknowledged_alarm_has_no_reminders():
    book = AlarmBook(0, 0)
    asyncio.get_running_loop().call_later(3600, book.acknowledge, None)
    assert len(await sent_during(30, lambda _: True, book=book)) == 1


async def test_an_alarm_that_comes_and_goes_all_day_makes_about_one_message_an_hour():
    assert 20 < len(await sent_during(24, lambda minute: minute % 2)) < 35


async def test_news_waits_for_a_recipient_that_cannot_be_reached():
    [(_, body)] = await sent_during(4, lambda minute: minute < 10, lambda: monotonic() > 3 * 3600)
    assert body == "Raised: the pump stands still\nCleared: the pump stands still"


async def test_the_daemon_notifies_through_apprise_calls_its_heartbeat_and_stores_no_password(tmp_path):
    with web_server() as (address, requests):
        alarms = (
            f'[alarms]\nnotify_file = "notify.txt"\nheartbeat = "http://{address}/alive"\nheartbeat_every = "1 min"'
        )
        write_station(tmp_path, TRAILER + alarms)
        (tmp_path / "notify.txt").write_text(f"# on call\njson://daq:s3cret@{address}/alarm\n")
        async with simulated_daemon(tmp_path) as parts:
            parts.rig.wires["crds"].unplug()
            await until(parts, 150)
    [message] = [json.loads(body) for path, body in requests if path == "/alarm"]
    assert message["title"] == "barn-bench: 1 alarm"
    assert "no such port" in message["message"]
    assert [path for path, _ in requests].count("/alive") == 3
    assert b"s3cret" not in Stored(tmp_path).path.read_bytes()


def test_a_bad_url_is_refused_by_its_line_and_not_repeated(tmp_path):
    (tmp_path / "notify.txt").write_text("\nnonsense://daq:s3cret@127.0.0.1\n")
    with pytest.raises(InputError, match=r"notify\.txt line 2") as caught:
        recipients(tmp_path / "notify.txt")
    assert "s3cret" not in str(caught.value)
