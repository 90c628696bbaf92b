from sqlalchemy import text

from daq.store.schema import metadata
from daq.store.store import open_for_writing, sqlite_engine

LAYOUT = text("SELECT name, sql FROM sqlite_master WHERE tbl_name != 'alembic_version' ORDER BY name")


def test_the_migrations_lead_to_the_schema_that_the_code_uses(tmp_path):
    declared = sqlite_engine(tmp_path / "declared.sqlite")
    metadata.create_all(declared)
    with open_for_writing(tmp_path, "barn", bench=False) as store, store.read() as tx, declared.connect() as connection:
        assert tx.connection.execute(LAYOUT).all() == connection.execute(LAYOUT).all()
    declared.dispose()
