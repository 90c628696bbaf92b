"""The `[analysis]` table: limits and uncertainties of the emission methods."""

from drivers.core.settings import Table


class Analysis(Table):
    pass
