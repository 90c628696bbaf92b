import pytest

from daq.web import wording


@pytest.mark.parametrize(
    ("value", "uncertainty", "expected"),
    [
        (249871, 17204, ("250\u202f000", "± 17\u202f000")),
        (4.4012, 0.304, ("4.40", "± 0.30")),
        (-0.001, 2.0, ("0.0", "± 2.0")),
        (None, None, ("–", "")),
    ],
)
def test_a_value_has_no_more_digits_than_its_uncertainty_allows(value, uncertainty, expected):
    assert wording.with_uncertainty(value, uncertainty) == expected
