import pytest

from drivers.chemstation.peaks import PeakMatcher
from drivers.chemstation.protocol import Peak
from tests.support.chemstation import gc_settings

SF6 = Peak("ECD1 A", "sf6", 2.5, 100.0, 0.04, "ppb")
UNNAMED = Peak("ECD1 A", "", 4.4, 50.0)


def measured(peaks, matcher=None, **keys):
    readings = (matcher or PeakMatcher(gc_settings(**keys), {})).readings(0, peaks)
    return {reading.channel: (reading.value, reading.unit, *sorted(reading.flags)) for reading in readings}


def test_peaks_are_found_by_name_or_window_and_the_rest_is_summed():
    assert measured([SF6, UNNAMED, UNNAMED._replace(retention_min=1)]) == {
        "SF6": (100, "area"),
        "SF6_retention": (150, "s"),
        "SF5CF3": (50, "area"),
        "SF5CF3_retention": (264, "s"),
        "other_peaks": (1, ""),
        "other_area": (50, "area"),
    }


def test_not_found_is_not_zero():
    result = measured([SF6._replace(area=None)])
    assert result["SF6"] == result["SF5CF3"] == (None, "area", "not-found")


@pytest.mark.parametrize(("rival", "expected"), [(1.0, (50, "area")), (20.0, (50, "area", "ambiguous-peak"))])
def test_a_second_peak_in_the_window_is_ambiguous_unless_it_is_noise(rival, expected):
    assert measured([UNNAMED._replace(area=rival, retention_min=4.2), UNNAMED])["SF5CF3"] == expected


def test_one_peak_cannot_be_two_gases():
    assert measured([SF6._replace(retention_min=4.4)])["SF5CF3"] == (100, "area", "ambiguous-peak")


def test_a_signal_tells_peaks_of_one_name_apart():
    peaks = [SF6, SF6._replace(signal="ECD2 B", area=70.0)]
    assert measured(peaks)["SF6"][2] == "ambiguous-peak"
    matcher = PeakMatcher(gc_settings(peaks={"SF6": {"name": "SF6", "signal": "ecd2"}}), {})
    assert measured(peaks, matcher)["SF6"] == (70, "area")


def test_drift_from_the_first_runs_is_flagged_after_a_restart():
    matcher = PeakMatcher(gc_settings(), {})
    for _ in range(5):
        measured([SF6], matcher)
    matcher = PeakMatcher(gc_settings(), dict([matcher.bookmark()]))
    assert measured([SF6._replace(retention_min=2.53)], matcher)["SF6"] == (100, "area")
    assert measured([SF6._replace(retention_min=2.6)], matcher)["SF6"] == (100, "area", "retention-drift")
    lost = [SF6._replace(area=None), UNNAMED._replace(retention_min=2.65)]
    assert measured(lost, matcher)["SF6"] == (None, "area", "not-found", "retention-drift")


def test_amounts_are_converted_to_the_stated_unit_and_an_uncalibrated_peak_has_none():
    result = measured([SF6, UNNAMED._replace(amount=0.0)], amount_unit="ppt")
    assert (result["SF6"], result["SF5CF3"]) == ((pytest.approx(40), "ppt"), (None, "ppt", "no-value"))
