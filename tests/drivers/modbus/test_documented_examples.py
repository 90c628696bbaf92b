import re
import tomllib
from pathlib import Path

import pytest

from drivers.registry import make_named

DOCS = Path(__file__).parents[3] / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("name", ["red-y", "alicat", "modbus"])
def test_a_makes_page_shows_valid_tables(name):
    (example,) = examples(f"instruments/{name}.md", "toml")
    tables = tomllib.loads(example)["instruments"].values()
    assert {make_named(name).settings.model_validate(table).driver for table in tables} == {name}


async def test_the_test_in_the_guide_to_new_drivers_passes():
    names = {}
    exec(examples("adding-a-driver.md", "python")[-1], names)
    await names["test_flows_are_converted_to_normal_conditions"]()
