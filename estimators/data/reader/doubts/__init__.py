"""A column is left out only if it cannot bear on the likelihood. Any other is asked about.

Each check looks at one column that has no role, and gives its question or None.
"""

from estimators.data.reader.doubts import counts, statuses, times
from estimators.data.reader.roles import Choice

_CHECKS = (
    times.as_truncation,
    times.as_other_censoring,
    counts.as_removals,
    counts.as_a_count,
    times.as_earlier,
    times.as_later,
)


def settle(choice: Choice) -> None:
    unread = [column for column in choice.free if not (column.is_empty or column.is_row_names)]
    for check in _CHECKS:
        for column in unread:
            if question := check(choice, column):
                raise choice.ask_about(column, question)
    if not statuses.are_known(choice):
        statuses.refuse_all_failed(choice, unread)
    times.ask_about_inspections(choice)
