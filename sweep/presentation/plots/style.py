"""The look that all figures share. Nothing here touches pyplot or matplotlib's global settings."""

import warnings
from base64 import b64encode
from collections.abc import Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimators import InputError
from sweep.presentation.tables.layout import printable, wrap_title

# Okabe and Ito's colours, with Tol's wine, indigo and olive in place of the yellow that vanishes on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#332288", "#999933")
MARKERS = "osD^vPXp<>"
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
INK, GREY, FAINT = "#222222", "#666666", "#dddddd"
FONT_SIZE = 8.5
PAGE_WIDTH, PAGE_HEIGHT = 7.0, 9.0
"""Inches: what a journal's page holds at full size, with room for a caption."""
LETTERS_PER_INCH = 14
TEXT_LINE = 0.16
"""Inches."""
PRINT_DPI = 300
"""The least that publishers take."""
SUFFIXES = (".png", ".svg", ".pdf")


class CaptionedFigure(Figure):
    """A journal sets a caption in type, so it goes beside the picture and not in it."""

    caption = ""

    def _repr_png_(self) -> bytes:
        """A Figure made without pyplot would not show itself in a notebook."""
        return png(self, dpi=100)

    def _repr_html_(self) -> str:
        return Markup(
            '<figure class="tex2jax_ignore mathjax_ignore"><img src="data:image/png;base64,{}" width="{}">'
            "<figcaption>{}</figcaption></figure>"
        ).format(b64encode(png(self, dpi=150)).decode(), round(100 * self.get_figwidth()), self.caption)


def text(label: str) -> str:
    """`label` as matplotlib will show it literally, and not as mathematics."""
    return "\n".join(map(printable, label.split("\n"))).replace("$", r"\$")


def wrapped(label: str, inches: float) -> str:
    return text("\n".join(wrap_title(label, max(int(inches * LETTERS_PER_INCH), 12))))


def line_count(label: str) -> int:
    return label.count("\n") + 1 if label else 0


def sentences(notes: Iterable[str]) -> str:
    return " ".join(note.removesuffix(".") + "." for note in dict.fromkeys(notes) if note)


def new_figure(width: float, height: float, caption: str, beneath: str = "") -> CaptionedFigure:
    """Room for the text `beneath` is added to the height."""
    beneath = wrapped(beneath, 1.15 * width)
    room = 0.85 * TEXT_LINE * line_count(beneath) + 0.08 * bool(beneath)
    figure = CaptionedFigure(figsize=(width, height + room), dpi=150, layout="constrained")
    figure.caption = caption
    if beneath:
        figure.supxlabel(beneath, x=0.08 / width, ha="left", fontsize=FONT_SIZE - 1, color=INK)
    return figure


def legend_shape(labels: Sequence[str], width: float) -> tuple[int, int]:
    """The columns and rows of a legend across a figure, filled evenly."""
    most = max(int(width // (0.62 + max(map(len, labels), default=0) / 16)), 1)
    rows = -(-len(labels) // most)
    return -(-len(labels) // max(rows, 1)), rows


def add_legend(figure: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Above the panels. A legend that found its own entries would skip names that start with _."""
    figure.legend(
        handles,
        [wrapped(label, figure.get_figwidth() - 0.8) for label in labels],
        loc="outside upper center",
        ncols=legend_shape(labels, figure.get_figwidth())[0],
        frameon=False,
        fontsize=FONT_SIZE - 0.5,
        handlelength=2.8,
        columnspacing=1.4,
        labelspacing=0.35,
    )


def quieten(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", labelsize=FONT_SIZE - 1, color=GREY, labelcolor=INK)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(FONT_SIZE - 1)


def name_axes(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(text(x), fontsize=FONT_SIZE)
    axes.set_ylabel(text(y), fontsize=FONT_SIZE)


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


def save(figure: CaptionedFigure, path: Path) -> None:
    """The caption goes in the file's metadata, so that the two stay together."""
    check_path(path)
    _write(figure, buffer := BytesIO(), path.suffix[1:].lower(), PRINT_DPI)
    path.write_bytes(buffer.getvalue())


def png(figure: CaptionedFigure, dpi: float) -> bytes:
    _write(figure, buffer := BytesIO(), "png", dpi)
    return buffer.getvalue()


def _write(figure: CaptionedFigure, file: BinaryIO, format: str, dpi: float) -> None:
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "lifesweep"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=format, dpi=dpi, metadata={"Title": printable(figure.caption)})
