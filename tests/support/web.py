"""Serves the dashboard inside the test's process, and reads its pages."""

import html
import re
import threading
from contextlib import closing, contextmanager
from html.parser import HTMLParser

import httpx

from daq.web.app import create_app
from daq.web.server import address_of, listen, make_server
from daq.web.source import Source


@contextmanager
def dashboard(place, password=None, names=(), **options):
    """Give a client that behaves like a browser on the dashboard's own pages."""
    with closing(Source(place, **options)) as source, listen("127.0.0.1", 0, protected=False) as listener:
        address = address_of(listener).rstrip("/")
        server = make_server(create_app(source, password, names))
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        settings = {"follow_redirects": True, "timeout": 90, "trust_env": False, "verify": False}
        try:
            with httpx.Client(base_url=address, headers={"Origin": address}, **settings) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


def words(response):
    """Return a page's text, with single spaces."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


class _Form(HTMLParser):
    def __init__(self, action):
        super().__init__()
        self.fields, self._action, self._inside, self._select = {}, action, False, None

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        if tag == "form":
            self._inside = found.get("action") == self._action
        elif tag == "select":
            self._select = found["name"]
        elif self._inside and (tag == "input" or "selected" in found):
            self.fields.setdefault(found.get("name", self._select), []).append(found.get("value", ""))


def form_fields(response, action):
    """Return what a browser would send of a page's form."""
    form = _Form(action)
    form.feed(response.text)
    return form.fields


def editor_fields(response):
    return form_fields(response, "/sequence")
