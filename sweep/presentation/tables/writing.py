"""The one way to write tables: in any format, to the terminal, a file or a notebook."""

import shutil
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from io import StringIO
from typing import Any, TextIO

from sweep.presentation.tables.formats import Format, Output
from sweep.presentation.tables.layout import Table, printable
from sweep.presentation.tables.records import write_csv, write_json
from sweep.results.files import replacing


class Text(str):
    """Tables as text, which a notebook displays as tables."""

    html: str | None = None

    def _repr_html_(self) -> str | None:
        return self.html

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


@dataclass(frozen=True)
class Document:
    """Tables for people, or records for programs: only what the output's format needs must be there."""

    tables: Sequence[Table] = ()
    columns: Sequence[str] = ()
    records: Iterable[Sequence[Any]] = ()
    notes: Sequence[str] = ()
    """For standard error, beside records or in place of tables. Tables carry their own."""
    preface: Sequence[str] = ()
    """Sentences above the tables."""
    exact: Collection[str] = ()
    """The columns of records that are labels, and so are never rounded."""

    def write(self, output: Output | None = None) -> None:
        output = output or Output()
        if output.format.for_programs:
            print_notes(self.preface)
        elif not self.tables:
            print_notes(self.notes or ["There are no such figures in this study."])
            return
        if output.path:
            self.save(output)
            print_notes([f"Wrote {output.path}."])
        elif output.format is Format.TABLE:
            from sweep.presentation.tables import terminal

            encoding = sys.stdout.encoding or "utf-8"
            sys.stdout.write(self._preface(output).encode(encoding, "replace").decode(encoding))
            terminal.show(self._rounded(output), output.width)
        else:
            self._write_text(output, sys.stdout)
        if output.format.for_programs:
            print_notes(self.notes)

    def save(self, output: Output) -> None:
        assert output.path
        with replacing(output.path) as draft:
            if output.format.is_binary:
                writer = import_module(f"{__package__}.{output.format.name.lower()}")
                writer.save(self._rounded(output), self.preface, draft, output.width)
            else:
                with draft.open("w", encoding="utf-8", newline="") as file:
                    self._write_text(output, file)

    def text(self, output: Output | None = None) -> Text:
        """For a binary format, the text that a terminal would show."""
        output = output or Output()
        self._write_text(output, file := StringIO())
        text = Text(file.getvalue())
        if self.tables and output.format not in (Format.LATEX, Format.MARKDOWN):
            text.html = self.html(output)
        return text

    def html(self, output: Output | None = None) -> str:
        """For a `_repr_html_`."""
        from sweep.presentation.tables import html

        return str(html.styled(self._rounded(output or Output()), self.preface))

    def _rounded(self, output: Output) -> Sequence[Table]:
        from sweep.presentation.tables.digits import with_decimals

        return (
            self.tables if output.digits is None else [with_decimals(t, output.digits) for t in self.tables]
        )

    def _rounded_records(self, digits: int) -> Iterator[list[Any]]:
        figures = [name not in self.exact for name in self.columns]
        for row in self.records:
            pairs = zip(row, figures, strict=True)
            yield [
                round(x, digits) + 0.0 if is_figure and isinstance(x, float) else x for x, is_figure in pairs
            ]

    def _write_text(self, output: Output, file: TextIO) -> None:
        if output.format.for_programs:
            records = self.records if output.digits is None else self._rounded_records(output.digits)
            (write_csv if output.format is Format.CSV else write_json)(self.columns, records, file)
            return
        from sweep.presentation.tables import html, latex, markdown, terminal

        tables = self._rounded(output)
        if output.format is Format.HTML:
            file.write(html.page(tables, self.preface))
            return
        file.write(self._preface(output))
        if output.format is Format.LATEX:
            file.write(latex.render(tables, output.width, standalone=output.standalone))
        elif output.format is Format.MARKDOWN:
            file.write(markdown.render(tables))
        else:
            file.write(terminal.render(tables, output.width).plain)

    def _preface(self, output: Output) -> str:
        from sweep.presentation.tables import markdown

        lines = [printable(line) for line in self.preface]
        if not lines:
            return ""
        if output.format is Format.MARKDOWN:
            lines = [markdown.escape(" ".join(lines))]
        elif output.format is Format.LATEX:
            lines = [f"% {line}" for line in lines]
        else:
            width = max(output.width or shutil.get_terminal_size().columns, 20)
            lines = [textwrap.fill(line, width, break_on_hyphens=False) for line in lines]
        return "\n".join(lines) + "\n\n"


def print_notes(notes: Sequence[str]) -> None:
    for note in notes:
        print(printable(note), file=sys.stderr)
