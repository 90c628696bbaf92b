from pathlib import Path

import pytest

from drivers.chemstation import MAKE
from drivers.core.gases import Gas
from drivers.core.settings import GasChannel, Line
from tests.support.chemstation import gc_settings


def test_the_triggers_port_is_the_instruments_line():
    trigger = {"port": "/dev/relay", "address": 1, "coil": 0, "before_end": "60 s"}
    settings = gc_settings(trigger=trigger, detection_limit="2 ppt")
    assert settings.line() == Line("/dev/relay", address="1")
    assert settings.measures()[Gas.SF6] == GasChannel("SF6", "wet", True, 2e-12)
    moved = settings.rewired("/pty", Path("/bench"))
    assert (moved.line().port, moved.followed_folder()) == ("/pty", Path("/bench"))
    assert gc_settings(trigger={"port": "/dev/a", "pin": "RTS"}).line() == Line("/dev/a", pins_low=True)


def test_a_simulated_gc_needs_no_other_key():
    settings = MAKE.settings.model_validate({"driver": "chemstation", "simulate": True}).rewired("/pty", Path("/b"))
    assert (settings.line(), settings.folder, list(settings.measures())) == (None, Path("/b"), ["SF6", "SF5CF3"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"folder": None}, "no folder"),
        ({"port": "/dev/a"}, "itself has no port"),
        ({"timezone": "Europe/Zurik"}, "Europe/Zurich"),
        ({"peaks": {"SF6": {}}}, "no name or window"),
        ({"peaks": {"SF6": {"window": ["2 min", "1 min"]}}}, "end after"),
        ({"trigger": {"coil": 0}}, "trigger has no port"),
        ({"trigger": {"port": "/dev/a"}}, "either coil"),
        ({"trigger": {"port": "socket://127.0.0.1:1", "pin": "dtr"}}, "no modem lines"),
        ({"trigger": {"port": "/dev/a", "coil": 0, "pulse": "1 min"}}, "10 ms to 2 s"),
    ],
)
def test_mistakes_in_the_settings_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        gc_settings(**keys)
