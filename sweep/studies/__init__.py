"""The bundled studies: each TOML file in this folder, described by its first line."""

from pathlib import Path


def bundled_studies() -> dict[str, Path]:
    """By name, with the quickstart first."""
    files = sorted(
        Path(__file__).parent.glob("*.toml"), key=lambda file: (file.stem != "quickstart", file.stem)
    )
    return {file.stem: file for file in files}


def description(file: Path) -> str:
    return file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
