import pytest

from drivers.core.gases import Gas, gas_named
from drivers.core.quantities import ANGLE, FLOW, MASS, MOLE_FRACTION, TEMPERATURE, parse_duration_s


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (parse_duration_s, "10min", 600),
        (parse_duration_s, "2,5 min", 150),
        (parse_duration_s, " 10\N{NO-BREAK SPACE}Minutes ", 600),
        (parse_duration_s, "1 h 30 min", 5400),
        (parse_duration_s, "−1h30min", -5400),
        (parse_duration_s, "-0 h 30 min", -1800),
        (parse_duration_s, "1e2 s", 100),
        (MOLE_FRACTION.parse, "11'537 ppb", 11.537e-6),
        (MOLE_FRACTION.parse, "2 000 PPM", 0.002),
        (MOLE_FRACTION.parse, "0,150 ppt", 0.15e-12),
        (MOLE_FRACTION.parse, "4 µmol/mol", 4e-6),
        (FLOW.parse, "0.1 ln / min", 100),
        (FLOW.parse, "107.32 mls/min", 100),
        (ANGLE.parse, "15°", 15),
        (MASS.parse, "2.8 ug", 2.8e-9),
        (TEMPERATURE.parse, "-5 °C", -5),
    ],
)
def test_a_quantity_is_read_as_people_type_it(parse, text, expected):
    assert parse(text) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("parse", "value", "cause"),
    [
        (parse_duration_s, 10, "has no unit"),
        (parse_duration_s, "ten minutes", "is not a duration"),
        (parse_duration_s, "10 m", "not a unit of duration"),
        (parse_duration_s, "1 0 min", "not a number"),
        (MOLE_FRACTION.parse, "2,000 ppm", "could mean 2000 or 2"),
        (FLOW.parse, "100 ml/min", "differ by 7 %"),
    ],
)
def test_an_unclear_quantity_is_refused_with_the_cause(parse, value, cause):
    with pytest.raises(ValueError, match=cause):
        parse(value)


def test_a_gas_is_known_in_any_case():
    assert [gas_named(name) for name in ("sf6", " NH₃")] == [Gas.SF6, Gas.NH3]
