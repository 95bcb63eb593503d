"""A column is left out only if it cannot bear on the likelihood. Any other is asked about.

Each check looks at one column that has no role, and gives its question or None. All the questions about
a column are put together, so that the right answer is among those offered.
"""

from estimators.data.reader.doubts import counts, limits, rows, statuses, times
from estimators.data.reader.roles import Choice

_CHECKS = (
    times.as_truncation,
    times.as_other_censoring,
    limits.as_marks,
    limits.as_limits,
    rows.as_mixed_units,
    rows.as_second_sample,
    rows.as_endpoints,
    rows.as_repeated_units,
    counts.as_removals,
    counts.as_a_count,
    times.as_earlier,
    times.as_later,
)


def settle(choice: Choice) -> None:
    unread = [column for column in choice.free if not (column.is_empty or column.is_row_names)]
    times.ask_about_transforms(choice)
    statuses.refuse_split(choice, unread)
    for check in _CHECKS:
        for column in unread:
            if check(choice, column):
                questions = (each(choice, column) for each in _CHECKS)
                raise choice.ask_about(column, " ".join(filter(None, questions)))
    limits.ask_about_non_detects(choice, unread)
    if not statuses.are_known(choice):
        statuses.refuse_all_failed(choice, unread)
    times.ask_about_inspections(choice)
