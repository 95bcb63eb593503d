"""Without a header, only "time" and "time, status" are clear. Otherwise the user names what is used."""

from estimators.data.reader.cells.codes import looks_like_status
from estimators.data.reader.options import ALL
from estimators.data.reader.questions import answer, together
from estimators.data.reader.roles.choice import Choice
from estimators.data.reader.roles.evidence import is_ordered


def find(choice: Choice) -> None:
    if choice.roles.keys() & {"time", "left", "right"}:
        return
    first, *others = choice.columns
    width = len(choice.columns)
    if others and first in choice.free:
        choice.take("time", first)
        if choice.is_open("status") and others[0] in choice.free and looks_like_status(others[0].cells):
            choice.take("status", others[0])
        declined = choice.options.columns.keys() - choice.roles.keys()
        if len(choice.free) <= len(declined):
            return
    example, more = [first.taken_as("time")], ""
    if "status" in choice.roles and others:
        example += [column.taken_as(role) for column, role in zip(others, ("status", "count"), strict=False)]
        del example[3 if width == 3 else 2 :]
    elif others and is_ordered(first, others[0]):
        more = f" If two are bounds, give {together(first.taken_as('left'), others[0].taken_as('right'))}."
    if width == 2 and choice.table.delimiter == ",":
        more += f" If the comma marks decimals, give {answer('decimal', ',')}"
    raise choice.ask(
        f"there are {width} columns and no header. Add one, or number those to use, as in "
        f"{together(*example)}. If every number is a time, give {answer('time_column', ALL)}.{more}"
    )
