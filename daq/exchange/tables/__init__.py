"""The one reader for tables that people save or type, as CSV or xlsx.

DAY = Column("date", DATE, aliases=("day",))
MILK = Column("milk_kg", NUMBER, optional=True)
for row in read_table(path, [DAY, MILK], options).rows:
    print(row.line, row[DAY], row.get(MILK))
"""

from daq.exchange.table_options import DateOrder, DecimalMark, RepeatedHour, TableOptions
from daq.exchange.tables.columns import Column, Row, Table
from daq.exchange.tables.header import MissingColumnError
from daq.exchange.tables.kinds import BOOLEAN, DATE, FRACTION, GAS, NUMBER, TEXT, TIME, Kind, choice, from_text
from daq.exchange.tables.reader import read_table

__all__ = [
    "BOOLEAN",
    "DATE",
    "FRACTION",
    "GAS",
    "NUMBER",
    "TEXT",
    "TIME",
    "Column",
    "DateOrder",
    "DecimalMark",
    "Kind",
    "MissingColumnError",
    "RepeatedHour",
    "Row",
    "Table",
    "TableOptions",
    "choice",
    "from_text",
    "read_table",
]
