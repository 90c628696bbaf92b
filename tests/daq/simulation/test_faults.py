import asyncio

import pytest

from daq.config.load import parse
from daq.errors import InputError
from daq.simulation.faults import inflict, parse_faults
from daq.simulation.scenario import PlannedFault, Spell
from drivers.bench.simulator import Fault
from tests.support.barn import TRAILER


def parsed(*texts):
    return parse_faults(texts, parse(TRAILER).trailer, ["selector", "mfc_a"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("selector:jammed", PlannedFault("selector", Fault.JAMMED)),
        ("selector:silent@2h+30min", PlannedFault("selector", Fault.SILENT, Spell(7200, 1800))),
        ("selector:late+1,5 min", PlannedFault("selector", Fault.LATE, Spell(0, 90))),
        (" MFC_A : Empty cylinder @ 1h 30min ", PlannedFault("mfc_a", Fault.EMPTY_CYLINDER, Spell(5400))),
    ],
)
def test_a_fault_is_read_as_typed(text, expected):
    assert parsed(text) == (expected,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("jammed", "write INSTRUMENT:FAULT"),
        ("selectr:jammed", 'Did you mean "selector"'),
        ("mfc_b:silent", '"mfc_b" is not simulated'),
        ("mfc_a:jammed", "Use one of: echoing, empty-cylinder, garbled, late, silent"),
        ("mfc_a:silent@2", "2 has no unit"),
        ("mfc_a:silent@-2h", "cannot be negative"),
        ("mfc_a:silent+0s", "above zero"),
    ],
)
def test_a_wrong_fault_is_refused_with_the_remedy(text, message):
    with pytest.raises(InputError, match=f"--fault .*{message}"):
        parsed(text)


async def test_overlapping_spells_join_and_other_faults_are_left_alone():
    faults, silent = {Fault.LATE}, []
    task = asyncio.create_task(inflict(parsed("selector:silent@10s+20s", "selector:silent@20s+20s"), faults))
    await asyncio.sleep(5)
    for _ in range(5):
        silent.append(Fault.SILENT in faults)
        await asyncio.sleep(10)
    await task
    assert silent == [False, True, True, True, False]
    assert faults == {Fault.LATE}
