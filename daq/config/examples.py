"""The commented example files, which describe the reference trailer."""

import shutil
from pathlib import Path

from daq.errors import InputError

_FILES = ("trailer.toml", "sequence.toml")


def example_folder() -> Path:
    package = Path(__file__).parents[1]
    installed = package / "examples"
    return installed if installed.is_dir() else package.parent / "config"


def write_examples(folder: Path) -> list[Path]:
    targets = [folder / name for name in _FILES]
    for target in targets:
        if target.exists():
            raise InputError(f"{target} exists already and was left alone. Name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    return [Path(shutil.copyfile(example_folder() / target.name, target)) for target in targets]
