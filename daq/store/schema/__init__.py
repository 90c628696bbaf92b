"""The tables. They are the same in SQLite and PostgreSQL."""

from daq.store.schema import derived, emissions, local, raw
from daq.store.schema.base import metadata

__all__ = ["derived", "emissions", "local", "metadata", "raw"]
