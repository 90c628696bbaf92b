"""Tells a text file's encoding from its first bytes."""

import codecs

HEAD_BYTES = 200

# The mark of UTF-32-LE starts with that of UTF-16-LE, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def sniff_encoding(data: bytes) -> str | None:
    r"""Return the encoding that the first `HEAD_BYTES` show, or None for 8-bit text without a byte-order mark.

    The encoding names its byte order, so it decodes any part of the file, and leaves the mark in the text as `\ufeff`.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 puts a zero on one side of each ASCII character. A run of zeros in a damaged file is on both sides.
    head = data[:HEAD_BYTES]
    zeros_after, zeros_before = head[1::2].count(0), head[::2].count(0)
    if abs(zeros_after - zeros_before) <= len(head) / 4:
        return None
    return "utf-16-le" if zeros_after > zeros_before else "utf-16-be"
