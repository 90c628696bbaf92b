from sqlalchemy import create_engine

from daq.config.outputs import postgres_url
from daq.store import views


def test_a_station_that_comes_second_waits_for_no_table_that_the_first_is_writing_to(database):
    engine = create_engine(postgres_url(database.url), connect_args={"options": "-c lock_timeout=1s"})
    views.prepare(engine)
    with engine.begin() as first:
        first.exec_driver_sql("LOCK TABLE readings, wind, minutes, wind_minutes IN ROW EXCLUSIVE MODE")
        views.prepare(engine)
    engine.dispose()
    assert len(database.sql("SELECT indexname FROM pg_indexes WHERE indexdef ~ 'USING brin'")) == 4
