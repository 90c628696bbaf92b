import io

import pytest

from drivers.core.encoding import sniff_encoding
from drivers.core.text_file import MAX_LINE_BYTES, TextFile

MARK = "\ufeff"
MARKED = [(MARK, encoding) for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")]
SAVED = [*MARKED, ("", "utf-16-le"), ("", "utf-16-be")]


@pytest.mark.parametrize(("mark", "encoding"), SAVED)
def test_a_mark_or_the_zeros_of_utf_16_tell_the_encoding(mark, encoding):
    assert sniff_encoding(f"{mark}温度,Stall Süd\r\n".encode(encoding)) == encoding


@pytest.mark.parametrize("data", [b"", b"Stall S\xfcd", b"8:47:43\0 SPEC:CO2", b"DAT".ljust(500, b"\0")])
def test_8_bit_text_is_not_taken_for_utf_16_because_of_stray_zeros(data):
    assert sniff_encoding(data) is None


@pytest.mark.parametrize(("mark", "encoding"), SAVED)
def test_a_file_of_several_blocks_gives_every_line_in_any_encoding(mark, encoding):
    lines = [f"row {number} \u010a".ljust(200, "x") for number in range(MAX_LINE_BYTES // 100)]
    data = (mark + "".join(f"{line}\r\n" for line in lines)).encode(encoding)
    assert [line.text for line in TextFile(io.BytesIO(data)).lines(0)] == lines
