import zipfile
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import InputError
from daq.exchange import tables
from daq.exchange.export.formats import write_file
from daq.exchange.export.table import Kind
from daq.exchange.tables import Column, DateOrder, DecimalMark, RepeatedHour, TableOptions, read_table
from tests.support.times import ZURICH

DAY = Column("date", tables.DATE, aliases=("Datum",))
FARM = Column("farm", tables.TEXT)
MILK = Column("milk_kg", tables.NUMBER)
SHARE = Column("share", tables.FRACTION, optional=True)
TIME = Column("time", tables.TIME)
HERD = (DAY, FARM, MILK, SHARE)

CLEAN = "date,farm,milk_kg\n2025-03-01,Tänikon,1234.5\n2025-03-14,B,30\n"
VALUES = [(date(2025, 3, 1), "Tänikon", 1234.5, None), (date(2025, 3, 14), "B", 30, None)]


@pytest.fixture
def read(tmp_path):
    def read(content, declared=HERD, **options):
        path = tmp_path / "herd.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, declared, TableOptions(**options))

    return read


@pytest.fixture
def column_of(read):
    def column_of(column, cells, separator="\t", **options):
        text = "".join(f'"{cell}"{separator}x\n' for cell in (column.name, *cells))
        return [row[column] for row in read(text, [column], **options).rows]

    return column_of


def values(table):
    return [tuple(row.get(column) for column in HERD) for row in table.rows]


def workbook(path, **worksheets):
    book = openpyxl.Workbook()
    for title, rows in worksheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", ",\n", "\n\n,,\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        CLEAN.replace("ä", "a\u0308").replace(",B", ",\u200bB\u00a0"),
        "sep=;\nHerd, March\n\nMilk (kg);DATUM;Farm\n1.234,5;1.3.2025;Tänikon\n# dried off\n30;14.03.25;B",
        'date,farm,milk_kg,note\n3/1/2025,Tänikon,"1,234.5","two\nlines"\n3/14/2025,B,3e1\n',
        "date;farm;milk_kg\n1. März 2025;Tänikon;1'234.5\ndate;farm;milk_kg\nMarch 14, 2025;B;30,\n",
    ],
)
def test_an_ordinary_file_gives_the_same_values_as_a_clean_one(read, content):
    assert values(read(content)) == VALUES


def test_rows_carry_the_line_on_which_they_begin(read):
    table = read('Title\n\ndate,farm,milk_kg\n2025-03-01,"A\nB",1\n\n2025-03-02,C,2\n')
    assert [row.line for row in table.rows] == [4, 7]
    assert table.columns == {DAY, FARM, MILK}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2025-03-15,B,lots", 'milk_kg: "lots" is not a number'),
        ("2025-03-15,B,inf", "is not a number"),
        ("2025-03-15,B,1e999", "too large"),
        ("2025-03-15,B,1 2", "is not a number"),
        ("2025-03-15,B,10³", "is not a number"),
        ("2025-02-30,B,1", 'date: "2025-02-30" is not a date'),
        ("2025-03-14T23:00:00Z,B,1", "has a time of day"),
        ("2025-03-15,,1", "farm is empty"),
        ("2025-03-15,B,30,5", "line 1 has 3 cells, this has 4"),
        ("2025-03-15,B,30,", "line 1 has 3 cells, this has 4"),
        ("2025-03-15,B", "line 1 has 3 cells, this has 2"),
        ('2025-03-15,"B,1\n2025-03-16,B",2', "quotation mark is not closed"),
        (f"2025-03-15,{'B' * 3000},1", "limit of 2000 characters"),
        ("," * 100_001, "limit of 100000 characters"),
        ("," * 2000, "limit of 1024 columns"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_row_is_reported_by_its_line(read, row, message):
    with pytest.raises(InputError, match=f"herd.csv line 4: .*{message}"):
        read(CLEAN + row)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table.*date, farm, milk_kg"),
        ("date,farm,milk_kg\n", "no rows below the header"),
        (CLEAN.replace("milk_kg", "milk"), 'line 1: no column "milk_kg".*--column milk_kg='),
        (CLEAN.replace("farm", "farm,Farm"), "columns 2 and 3 are both.*--column farm=2"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Save it as CSV or xlsx"),
        (b"PK\x03\x04 cut off", "not an xlsx workbook"),
    ],
)
def test_a_file_without_the_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_user_can_point_to_columns_by_heading_or_number(read):
    content = CLEAN.replace("farm,milk_kg", "Hof,Milch")
    assert values(read(content, columns={"farm": "hof", "milk_kg": "3"})) == VALUES
    with pytest.raises(InputError, match='Did you mean "farm"'):
        read(content, columns={"fram": "Hof"})


@pytest.mark.parametrize(("encoding", "name"), [("cp1250", "Łódź"), ("cp1251", "Ферма"), ("mac-roman", "Tänikon")])
def test_another_code_page_is_refused_until_it_is_named(read, encoding, name):
    content = CLEAN.replace("Tänikon", name).encode(encoding)
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        read(content)
    assert read(content, encoding=encoding).rows[0][FARM] == name


def test_a_guessed_encoding_is_noted(read):
    assert "--encoding" in read(CLEAN.encode("cp1252")).notes[0]
    assert read(CLEAN).notes == ()


@pytest.mark.parametrize(
    ("cells", "separator", "decimal", "expected"),
    [
        (["1.234"], ",", None, [1.234]),
        (["1,234"], ";", None, [1.234]),
        (["1.234", "0.5"], ";", None, [1.234, 0.5]),
        (["1.234", "2.000,5"], ";", None, [1234, 2000.5]),
        (["1,234"], ",", DecimalMark.POINT, [1234]),
        (["1,234"], ",", DecimalMark.COMMA, [1.234]),
        (["−1,5", "2.5", "78,", "1\u202f000"], "\t", None, [-1.5, 2.5, 78, 1000]),
    ],
)
def test_the_decimal_mark_comes_from_the_table_or_the_option(column_of, cells, separator, decimal, expected):
    assert column_of(MILK, cells, separator, decimal=decimal) == expected


@pytest.mark.parametrize(
    ("cells", "separator"),
    [(["1,234"], ","), (["1.234"], ";"), (["1,234", "2.5"], ";"), (["1.234", "1,5", "1.5"], ",")],
)
def test_a_number_that_could_be_a_thousand_times_larger_is_refused(column_of, cells, separator):
    with pytest.raises(InputError, match=r"line 2.*could mean 1.234 or 1234. Give --decimal"):
        column_of(MILK, cells, separator)


def test_a_number_that_contradicts_the_decimal_option_is_refused(column_of):
    with pytest.raises(InputError, match="decimal comma"):
        column_of(MILK, ["12.5"], decimal=DecimalMark.COMMA)


def test_a_fraction_is_between_0_and_1_or_has_a_percent_sign(column_of):
    assert column_of(SHARE, ["0,8", "80 %"]) == [0.8, 0.8]
    with pytest.raises(InputError, match="not between 0 and 1"):
        column_of(SHARE, ["80"])


def test_day_or_month_first_is_refused_until_the_column_or_the_option_settles_it(column_of):
    with pytest.raises(InputError, match=r"1 February 2025 or 2 January 2025. Give --date-order dmy or"):
        column_of(DAY, ["01/02/2025", "2025-02-13", "13 Feb 2025"])
    assert column_of(DAY, ["01/02/2025", "13/02/2025"])[0] == date(2025, 2, 1)
    assert column_of(DAY, ["01/02/2025", "02/13/2025"])[0] == date(2025, 1, 2)
    assert column_of(DAY, ["01/02/2025", "2025-01-02"], date_order=DateOrder.MDY) == [date(2025, 1, 2)] * 2
    with pytest.raises(InputError, match="not a date in the order mdy"):
        column_of(DAY, ["13/02/2025"], date_order=DateOrder.MDY)


def test_a_column_in_both_orders_is_refused(column_of):
    with pytest.raises(InputError, match="--date-order"):
        column_of(DAY, ["13/02/2025", "02/14/2025", "01/02/2025"])


@given(
    st.dates(date(2000, 1, 1), date(2060, 1, 1)),
    st.sampled_from(["%Y%m%d", "%Y/%m/%d", "%d.%m.%y", "%d-%b-%y", "%A, %B %d, %Y", "%d %B %Y", "%Y-%m-%d 00:00:00"]),
)
def test_dates_are_read_in_any_usual_spelling(tmp_path_factory, day, spelling):
    path = tmp_path_factory.getbasetemp() / "spelling.csv"
    path.write_text(f'date\n"{day:{spelling}}"\n')
    assert read_table(path, [DAY]).rows[0][DAY] == day


@pytest.mark.parametrize(
    "cell",
    ["2025-07-01 14:30", "1.7.2025 2:30 PM", "2025-07-01T12:30:00.000Z", "2025-07-01 13:30+01:00", "45839.604167"],
)
def test_times_come_out_in_utc(column_of, cell):
    assert column_of(TIME, [cell], timezone=ZURICH) == [datetime(2025, 7, 1, 12, 30, tzinfo=UTC)]


@pytest.mark.parametrize(
    ("cell", "zone", "message"),
    [
        ("2025-07-01 14:30", None, "--timezone"),
        ("2025-03-30 02:30", ZURICH, "does not exist"),
        ("2025-10-26 02:30", ZURICH, "happened twice.*--repeated-hour"),
        ("2025-07-01 25:30", ZURICH, "is not a date"),
    ],
)
def test_a_local_time_that_is_not_one_moment_is_refused(column_of, cell, zone, message):
    with pytest.raises(InputError, match=message):
        column_of(TIME, [cell], timezone=zone)


@pytest.mark.parametrize(
    ("choice", "hours"),
    [
        (RepeatedHour.FIRST, [0, 0.5, 0, 0.5]),
        (RepeatedHour.SECOND, [1, 1.5] * 2),
        (RepeatedHour.IN_ORDER, [0, 0.5, 1, 1.5]),
    ],
)
def test_the_repeated_hour_is_placed_as_the_user_says(column_of, choice, hours):
    times = column_of(TIME, ["2025-10-26 02:00", "2025-10-26 02:30"] * 2, timezone=ZURICH, repeated_hour=choice)
    assert times == [datetime(2025, 10, 26, tzinfo=UTC) + timedelta(hours=each) for each in hours]


def test_date_and_time_of_day_may_have_a_column_each(read, tmp_path):
    moment = datetime(2025, 7, 13, 12, 30, tzinfo=UTC)
    assert read("Date;Time\n13/07/2025;12:30\n", [TIME], timezone=UTC).rows[0][TIME] == moment
    path = workbook(tmp_path / "log.xlsx", log=[["date", "time"], [moment.date(), moment.time()]])
    assert read_table(path, [TIME], TableOptions(timezone=UTC)).rows[0][TIME] == moment


def test_the_times_of_an_exported_workbook_stay_utc(tmp_path):
    moment = datetime(2025, 7, 13, 12, 30, tzinfo=UTC)
    write_file(tmp_path / "export.xlsx", {"time": Kind.TIME}, [[moment.timestamp()]])
    assert read_table(tmp_path / "export.xlsx", [TIME], TableOptions(timezone=ZURICH)).rows[0][TIME] == moment


ROWS = [["Herd"], [], ["date", "farm", "milk_kg"], [date(2025, 3, 1), "Tänikon", 1234.5], ["14.3.2025", "B", "30"]]


def test_the_worksheet_with_the_table_is_found(tmp_path):
    table = read_table(workbook(tmp_path / "herd.xlsx", notes=[["By the vet"]], cows=ROWS), HERD)
    assert values(table) == VALUES
    assert table.rows[0].where.endswith('herd.xlsx sheet "cows" line 4')


def test_two_worksheets_with_the_table_need_a_choice(tmp_path):
    path = workbook(tmp_path / "herd.xlsx", old=ROWS[:-1], new=ROWS)
    with pytest.raises(InputError, match="--sheet"):
        read_table(path, HERD)
    assert values(read_table(path, HERD, TableOptions(sheet="NEW"))) == VALUES


def test_a_cell_shown_as_a_percentage_is_not_taken_for_a_plain_number(tmp_path):
    path = workbook(tmp_path / "herd.xlsx", cows=[["share"], [0.85]])
    book = openpyxl.load_workbook(path)
    book["cows"]["A2"].number_format = "0%"
    book.save(path)
    assert read_table(path, [SHARE]).rows[0][SHARE] == 0.85
    with pytest.raises(InputError, match='%" is not a number'):
        read_table(path, [Column("share", tables.NUMBER)])


def test_a_formula_that_was_never_computed_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path / "herd.xlsx", cows=[["farm", "share"], ["A", "=1/2"]])
    with pytest.raises(InputError, match=r"line 2.*Open the workbook"):
        read_table(path, [FARM, SHARE])


def test_files_beyond_the_limits_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="limit of 1048576 rows"):
        read(CLEAN + "\n" * 1_048_576)
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_table(large, HERD)


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused(tmp_path):
    path = workbook(tmp_path / "herd.xlsx", cows=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("pad", "w") as pad:
        for _ in range(101):
            pad.write(bytes(1_000_000))
    with pytest.raises(InputError, match="unpacks to more than the limit of 100 MB"):
        read_table(path, HERD)


@pytest.mark.parametrize(("time_at", "damper_at"), [("Date/time", "Spjæld_trinløs_stald5"), ("Date/time", 24), (1, 24)])
def test_real_ventilation_logs_are_read_by_heading_or_number(captures, time_at, damper_at):
    time, damper = Column("time", tables.TIME, at=time_at), Column("damper", tables.NUMBER, at=damper_at)
    zone = ZoneInfo("Europe/Copenhagen")
    paths = sorted((captures / "campaigns/pig-house-fan-garcia-2022/Flow").iterdir())
    assert len(paths) == 7
    for path in paths:
        fields = [line.split("\t") for line in path.read_text("latin-1").splitlines()[6:]]
        rows = read_table(path, [time, damper], TableOptions(timezone=zone, date_order=DateOrder.DMY)).rows
        assert [row[damper] for row in rows] == [float(each[23].replace(",", ".")) for each in fields]
        assert [f"{row[time].astimezone(zone):%d-%m-%Y %H:%M:%S}" for row in rows] == [each[0] for each in fields]
