"""The look that all figures share. Nothing here touches pyplot or matplotlib's global settings."""

import warnings
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimators import InputError
from sweep.presentation.tables.layout import printable

# Okabe and Ito's colours, with Tol's wine and indigo in place of the yellow that vanishes on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#332288")
MARKERS = "osD^vPXp"
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
INK, GREY, FAINT = "#222222", "#666666", "#dddddd"
FONT_SIZE = 8.5
SUFFIXES = (".png", ".svg", ".pdf")


class NotebookFigure(Figure):
    """Shows itself in a notebook, which a Figure made without pyplot does not."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=100)


def text(label: str) -> str:
    """`label` as matplotlib will show it literally, and not as mathematics."""
    return "\n".join(map(printable, label.split("\n"))).replace("$", r"\$")


def new_figure(width: float, height: float) -> Figure:
    return NotebookFigure(figsize=(width, height), dpi=150, layout="constrained")


def quieten(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", labelsize=FONT_SIZE - 0.5, color=GREY, labelcolor=INK)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(FONT_SIZE - 0.5)


def check_path(path: Path) -> None:
    """Refuse a name that cannot be saved, before any time goes into drawing."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a plot is saved as .png, .svg or .pdf. End the name with one of them.")
    check_folder(path)


def check_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it first.")


def save(figure: Figure, path: Path) -> None:
    check_path(path)
    _write(figure, buffer := BytesIO(), path.suffix[1:].lower(), figure.dpi)
    path.write_bytes(buffer.getvalue())


def png(figure: Figure, dpi: float) -> bytes:
    _write(figure, buffer := BytesIO(), "png", dpi)
    return buffer.getvalue()


def _write(figure: Figure, file: BinaryIO, format: str, dpi: float) -> None:
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "lifesweep"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=format, dpi=dpi)
