"""The `[postgres]` and `[mqtt]` tables: where data goes after the local store."""

from drivers.core.settings import Table


class Postgres(Table):
    url: str


class Mqtt(Table):
    url: str
