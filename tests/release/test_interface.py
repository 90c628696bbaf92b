from pathlib import Path

from tests.release.interface import interface

LISTED = Path(__file__).with_name("interface.txt").read_text().splitlines()


def test_no_listed_name_is_gone_or_has_changed_its_place_or_default():
    assert sorted(set(LISTED) - set(interface())) == []


def test_every_name_is_listed():
    assert sorted(set(interface()) - set(LISTED)) == []
