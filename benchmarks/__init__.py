"""Measures the budgets in docs/performance.md. Run it with `make bench`."""
