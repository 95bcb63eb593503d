"""What each column of a table means.

A role goes to a column only on the evidence of its whole name and its values. Each step takes the columns
that it is sure of, and leaves the rest to `doubts`.
"""

from estimators.data.reader.options import ALL, Options
from estimators.data.reader.questions import Unreadable, answer
from estimators.data.reader.roles import labels, positions, statuses, tallies, times
from estimators.data.reader.roles.choice import Choice
from estimators.data.reader.table import Table

__all__ = ["Choice", "assign"]


def assign(table: Table, options: Options, floor: float) -> Choice:
    if options.columns.get("time") == ALL and len(table.columns) == 1 and len(options.columns) > 1:
        raise Unreadable(None, f"with {answer('time_column', ALL)}, no other column can be named.")
    choice = Choice(table, options, floor)
    if len(table.columns) == 1 and choice.free and not tallies.lists_suspensions(choice.columns[0]):
        choice.take("time", choice.columns[0])
    elif table.names is None:
        positions.find(choice)
    else:
        labels.find_needed(choice)
        tallies.refuse_warranty_chart(choice)
        tallies.find_failures_and_suspensions(choice)
        statuses.find(choice)
        tallies.find_counts(choice)
        times.find(choice)
    if not choice.has_times:
        raise choice.which("time", choice.columns)
    return choice
