"""The keys of `driver = "vici"`."""

import re
from typing import Annotated

from pydantic import BeforeValidator

from drivers.core.settings import SelectorSettings

_FACTORY_RS485_ID = "Z"


def _actuator_id(value: object) -> str:
    character = str(value).strip().upper()
    if not re.fullmatch("[0-9A-Z]", character):
        raise ValueError(f'"{value}" is not an actuator ID. Write one digit or letter, such as 3 or "Z"')
    return character


class ViciSettings(SelectorSettings):
    address: Annotated[str, BeforeValidator(_actuator_id)] | None = None
    rs485: bool = False

    def bus_address(self) -> str | None:
        return self.address or (_FACTORY_RS485_ID if self.rs485 else None)
