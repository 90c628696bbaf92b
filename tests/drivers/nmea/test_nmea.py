import pytest

from tests.support.sonic import heard, nmea


@pytest.mark.parametrize(
    ("body", "wind"),
    [
        (b"WIMWV,360,R,10.0,N,A", (0, -5.144, None, None, "")),
        (b"IIMWV,090.0,T,002.50,M,A", (-2.5, 0, None, None, "")),
        (b"WIMWV,180,R,36,K,A", (0, 10, None, None, "")),
        (b"WIMWV,270,R,10,S,00", (4.470, 0, None, None, "")),
        (b"WIMWV,,R,0.03,M,A", (0, 0, None, None, "")),
        (b"WIMWV,180,R,1.0,M,V", (0, 1, None, None, "instrument-error")),
        (b"WIMWV,,R,,M,V", (None, None, None, None, "instrument-error|no-value")),
        (b"WIMWV,999.9,R,999.9,M,04", (None, None, None, None, "instrument-error|no-value")),
    ],
)
def test_a_sentence_gives_east_and_north(body, wind):
    assert heard("nmea-wind", nmea(body)) == ([wind], [])


def test_other_sentences_are_passed_over():
    assert heard("nmea-wind", nmea(b"WIXDR,C,12.0,C,TEMP")) == ([], [])


@pytest.mark.parametrize("sentence", [b"$WIMWV,000.0,R,000.1,M,A*20", nmea(b"WIMWV,nan,R,inf,M,A").strip()])
def test_a_wrong_checksum_or_number_is_unreadable(sentence):
    assert heard("nmea-wind", sentence + b"\r\n") == ([], [sentence])
