"""The SQLite store, and PostgreSQL behind it. All SQL is in this package."""
