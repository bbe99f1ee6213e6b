"""The studies and examples that come with roval."""

from pathlib import Path


def shipped_folder() -> Path:
    """Inside the package when installed from a wheel; beside it in a checkout."""
    package = Path(__file__).parent
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def shipped_configs() -> dict[str, Path]:
    """Return the configs that come with roval by name, in alphabetical order."""
    return {path.stem: path for path in sorted(shipped_folder().glob("*.yaml"))}


def shipped_histories() -> dict[str, Path]:
    """Samples to try `roval calibrate` on."""
    return {path.stem: path for path in sorted(shipped_folder().glob("*.csv"))}
