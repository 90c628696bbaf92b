"""The outside client `vicivalve`, on a pty. It blocks: beside an event loop, use it in a thread."""

from contextlib import contextmanager

import serial
from vicivalve import VICI


@contextmanager
def vicivalve_on(path, positions=10, address=None):
    with serial.Serial(str(path), 9600) as port:
        yield VICI(port, positions=positions, address=address)
