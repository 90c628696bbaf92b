"""The repository's own files, and ways to vary their texts that fail where a text is no longer as expected."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
CONFIG = ROOT / "config"
EXAMPLE_TRAILER = (CONFIG / "trailer.toml").read_text(encoding="utf-8")
EXAMPLE_SEQUENCE = (CONFIG / "sequence.toml").read_text(encoding="utf-8")


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


def without(trailer, *instruments):
    for name in instruments:
        trailer, count = re.subn(rf"\[instruments\.{name}\].*\n(.+\n)+", "", trailer)
        assert count == 1
    return trailer
