"""The studies that come with Durafront."""

import tomllib
from pathlib import Path

from durafront.simulator.errors import InputError, suggestion

FOLDER = Path(__file__).parents[1] / "studies"


def bundled_studies() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def bundled_path(name: str) -> Path:
    if name not in bundled_studies():
        raise InputError(
            f"There is no bundled study '{name}'. {suggestion(name, bundled_studies())}"
        )
    return FOLDER / f"{name}.toml"


def examples() -> dict[str, str]:
    """The title of each bundled study, by its name."""
    return {
        name: tomllib.loads(bundled_path(name).read_text(encoding="utf-8"))["title"]
        for name in bundled_studies()
    }
