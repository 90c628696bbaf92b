"""The dashboard. It runs in a process of its own, so that it cannot disturb acquisition."""
