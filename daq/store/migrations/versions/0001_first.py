"""The first schema. It repeats `daq.store.schema` on purpose: that will change, and this must not."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Text, UniqueConstraint, text

revision = "0001"
down_revision = None

_ORDERED_TEXT = Text().with_variant(Text(collation="C"), "postgresql")


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _timed(name: str, *columns: Column[Any]) -> None:
    op.create_table(name, _key("station_id", Integer), _key("time_ms", BigInteger), *columns, sqlite_with_rowid=False)


def _wind_statistics() -> list[Column[Any]]:
    means = ("coverage", "u", "v", "w", "vector_speed", "scalar_speed", "direction", "gust")
    spreads = ("sd_u", "sd_v", "sd_w", "sd_speed", "sd_direction")
    return [
        _key("instrument", _ORDERED_TEXT),
        _required("end_ms", BigInteger),
        _required("n", Integer),
        *(Column(name, Double) for name in (*means, *spreads, "temperature")),
    ]


def upgrade() -> None:
    op.create_table(
        "stations",
        Column("id", Integer, primary_key=True),
        Column("name", Text, nullable=False, unique=True),
        _required("bench", Boolean),
    )
    op.create_table(
        "channels",
        Column("id", Integer, primary_key=True),
        _required("station_id", Integer),
        _required("instrument", Text),
        _required("name", Text),
        _required("unit", Text),
        UniqueConstraint("station_id", "instrument", "name", "unit", name="channels_unique"),
    )
    op.create_table(
        "changes",
        Column("seq", Integer, primary_key=True),
        _required("table_name", Text),
        _required("first_ms", BigInteger),
        _required("last_ms", BigInteger),
    )
    op.create_table("cursors", _key("name", _ORDERED_TEXT), _required("seq", BigInteger), sqlite_with_rowid=False)
    op.create_table(
        "bookmarks",
        _key("owner", _ORDERED_TEXT),
        _key("key", _ORDERED_TEXT),
        _required("value", Text),
        sqlite_with_rowid=False,
    )
    _timed("readings", _key("channel_id", Integer), Column("value", Double), _required("flags", Text))
    _timed(
        "superseded",
        _key("channel_id", Integer),
        _key("serial", Integer),
        _required("superseded_ms", BigInteger),
        Column("value", Double),
        _required("flags", Text),
    )
    _timed(
        "wind",
        _key("channel_id", Integer),
        *(Column(name, Integer) for name in ("u_mm_s", "v_mm_s", "w_mm_s", "temperature_cdeg")),
        _required("flags", Text),
    )
    _timed(
        "visits",
        _required("end_ms", BigInteger),
        _required("point", Text),
        _required("position", Integer),
        _required("planned_s", Double),
        _required("closed", Boolean),
        _required("followed", Boolean),
        _required("flags", Text),
    )
    _timed(
        "events",
        _key("serial", Integer),
        _required("severity", Text),
        _required("source", Text),
        _required("message", Text),
    )
    _timed(
        "unreadable",
        _key("serial", Integer),
        _required("instrument", Text),
        _required("reason", Text),
        _required("data", LargeBinary),
    )
    _timed(
        "configurations",
        _key("serial", Integer),
        _required("origin", Text),
        _required("start_ms", BigInteger),
        _required("end_ms", BigInteger),
        _required("trailer", Text),
        _required("sequence", Text),
        _required("software", Text),
    )
    _timed("status", _required("document", Text))
    _timed(
        "logbook",
        _key("serial", Integer),
        _required("number", Integer),
        _required("kind", Text),
        _required("start_ms", BigInteger),
        Column("end_ms", BigInteger),
        Column("point", Text),
        _required("text", Text),
        _required("author", Text),
        _required("details", Text),
    )
    _timed(
        "means",
        _key("gas", _ORDERED_TEXT),
        _required("end_ms", BigInteger),
        _required("point", Text),
        _required("instrument", Text),
        _required("middle_ms", BigInteger),
        Column("mean", Double),
        Column("sd", Double),
        _required("n", Integer),
        _required("unit", Text),
        _required("flags", Text),
    )
    _timed(
        "minutes",
        _key("channel_id", Integer),
        *(Column(name, Double) for name in ("mean", "min", "max")),
        _required("n", Integer),
    )
    _timed("wind_minutes", *_wind_statistics())
    _timed("wind_visits", *_wind_statistics(), _required("point", Text))
    _timed(
        "calibrations",
        _key("gas", _ORDERED_TEXT),
        _required("point", Text),
        _required("instrument", Text),
        _required("middle_ms", BigInteger),
        Column("response", Double),
        _required("unit", Text),
        _required("certified", Double),
        _required("failure", Text),
    )
    _timed(
        "dosing",
        _key("gas", _ORDERED_TEXT),
        _required("end_ms", BigInteger),
        Column("controller", Text),
        *(Column(name, Double) for name in ("flow_mln_min", "target_mln_min", "full_scale_mln_min")),
        Column("disturbed_ms", BigInteger),
        _required("dosed_ln", Double),
        _required("flags", Text),
        _required("tolerance", Double),
    )
    _timed(
        "emissions",
        _key("point", _ORDERED_TEXT),
        _key("gas", _ORDERED_TEXT),
        _key("method", _ORDERED_TEXT),
        _required("end_ms", BigInteger),
        *(
            Column(name, Double)
            for name in ("emission_g_d", "uncertainty_g_d", "ventilation_m3_h", "doubtful_g_d", "doubtful_m3_h")
        ),
        _required("random_g_d", Double),
        _required("budget", Text),
        _required("flags", Text),
        Column("provisional_until_ms", BigInteger),
    )
    _timed(
        "daily",
        _key("point", _ORDERED_TEXT),
        _key("gas", _ORDERED_TEXT),
        _key("method", _ORDERED_TEXT),
        _required("end_ms", BigInteger),
        *(Column(name, Double) for name in ("emission_g_d", "uncertainty_g_d", "ventilation_m3_h")),
        _required("date", Text),
        _required("visits", Integer),
        _required("coverage", Double),
        _required("valid", Boolean),
        Column("animals", Double),
        Column("livestock_units", Double),
        _required("random_g_d", Double),
        _required("budget", Text),
        _required("flags", Text),
        Column("provisional_until_ms", BigInteger),
    )
    waiting = text("provisional_until_ms IS NOT NULL")
    for name in ("emissions", "daily"):
        op.create_index(
            f"{name}_provisional", name, ["provisional_until_ms"], sqlite_where=waiting, postgresql_where=waiting
        )
