import pytest

from daq.config.history import Origin
from daq.config.load import parse
from daq.exchange.corrections import corrected
from daq.store import configurations
from tests.support import tabled
from tests.support.cli import daq
from tests.support.deriving import SEQUENCE, T0, TRAILER, Shed, stream


def tracer(cylinder):
    return TRAILER + f'[tracers.SF6]\npoint = "barn"\ncylinder = "{cylinder} ppm"\n'


DOSING = '[dosing]\nSF6 = "100 mln/min"\n'


@pytest.fixture
def shed(tmp_path):
    """Two visits with a change of cylinder between them, and a present configuration with a shorter flush."""
    shed = Shed(tmp_path / "data", tracer(1000), SEQUENCE + DOSING)
    shed.configure(tracer(2000), SEQUENCE + DOSING, T0 + 600, T0 + 1200, Origin.RUN)
    shed.visit(0, 600)
    shed.visit(600, 1200)
    shed.record("crds", stream("CH4_dry", 0, 1200, 2.0))
    assert counts(shed, derive=True) == [147, 147]
    (tmp_path / "trailer.toml").write_text(tracer(2000))
    (tmp_path / "sequence.toml").write_text(SEQUENCE + 'flush = "1 min"\n' + DOSING)
    return shed


def reprocess(shed, *arguments):
    return daq("reprocess", "-c", shed.folder.parent, *arguments)


def counts(shed, derive=False):
    return [mean.n for mean in shed.means(derive=derive)]


def in_force(shed, *times):
    with shed.store.read() as tx:
        history = configurations.history(tx)
    found = [history.at(T0 + time) for time in times]
    return [(round(each.trailer.tracers["SF6"].cylinder * 1e6), each.sequence.flush_s) for each in found]


def test_only_the_period_is_worked_out_again_and_that_is_recorded(shed):
    outcome = reprocess(shed, "--from", "2026-03-02 00:10", "--reason", "short lines")
    assert (outcome.status, "flush: (not set) -> 1 min" in outcome.out) == (0, True)
    assert counts(shed) == [147, 267]
    assert in_force(shed, 86400) == [(1000, 300)]
    [event] = daq("export", "events", "--data-dir", shed.folder).rows()
    assert event["message"].endswith("(short lines): flush: (not set) -> 1 min")


def test_a_period_with_a_change_of_cylinder_needs_consent(shed):
    outcome = reprocess(shed)
    assert (outcome.status, "tracers.SF6.cylinder: 1000 ppm -> 2000 ppm" in outcome.out) == (2, True)
    assert reprocess(shed, "--yes", "--dry-run").status == 0
    assert in_force(shed, 0, 600) == [(1000, 300), (2000, 300)]
    assert reprocess(shed, "--yes").status == 0
    assert in_force(shed, 0, 600) == [(2000, 60), (2000, 60)]


def test_one_key_can_be_corrected_while_each_part_keeps_its_cylinder(shed):
    assert reprocess(shed, "--only", "Flush").status == 0
    assert in_force(shed, 0, 600) == [(1000, 60), (2000, 60)]
    assert counts(shed) == [267, 267]


@pytest.mark.parametrize(
    ("arguments", "words"), [(["--only", "flusch"], 'Did you mean "flush"'), (["--to", "2020-01-01"], "no data")]
)
def test_what_would_change_nothing_by_mistake_is_refused(shed, arguments, words):
    outcome = reprocess(shed, *arguments)
    assert (outcome.status, words in outcome.err) == (2, True)


def test_an_address_that_changes_no_result_stays_out_of_the_events_and_the_report(shed):
    (shed.folder.parent / "trailer.toml").write_text(tracer(2000) + '[alarms]\nheartbeat = "https://a.example/secret"')
    assert reprocess(shed, "--yes").status == 0
    assert "secret" not in daq("export", "events", "--data-dir", shed.folder).out


def test_a_constant_can_be_corrected_to_a_channel_by_the_keys_that_are_printed():
    old = parse(tabled.TRAILER + 'temperature = "10 °C"')
    new = parse(tabled.TRAILER + 'temperature = { instrument = "log", channel = "celsius" }')
    keys = ["points.barn.temperature.instrument", "points.barn.temperature.channel"]
    assert corrected(old, new, keys).trailer == new.trailer
