"""Connects to PostgreSQL."""

from sqlalchemy import create_engine, make_url

from daq.store.store import Store, open_station


def open_postgres(url: str, station: str | None) -> Store:
    return open_station(create_engine(make_url(url).set(drivername="postgresql+psycopg")), station)
