"""The keys of `driver = "metek"`."""

from drivers.sonic.settings import Axes, SonicSettings


class MetekSettings(SonicSettings):
    axes: Axes = "north-east"
    """The USA-1's. Later uSonic-3 units have east-north, and their lines look the same."""
