"""Paths as they are typed in a configuration file."""

import os
from pathlib import Path


def path_from(folder: Path, typed: str | Path) -> Path:
    """Return where a path leads from the file's folder. As in a shell, a ~name that is no user stays as it is."""
    return folder / os.path.expanduser(typed)  # noqa: PTH111 - Path.expanduser raises for such a name
