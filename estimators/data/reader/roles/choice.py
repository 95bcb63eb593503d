"""The roles given so far, starting from those that the user named."""

from collections.abc import Sequence

from estimators.data.reader.cells.names import same_name
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column, listed
from estimators.data.reader.options import ALL, NONE, PREVIOUS, ROLES, Options
from estimators.data.reader.questions import Unreadable, answer, shown, together
from estimators.data.reader.table import Table
from estimators.errors import suggestion


class Choice:
    def __init__(self, table: Table, options: Options, floor: float) -> None:
        self.table, self.options = table, options
        self.floor = floor
        """What every time is above, and what an open left end becomes: 0 for lifetimes, or else -inf."""
        self.columns = [Column(table, index, options.decimal) for index in range(len(table.columns))]
        self.roles: dict[str, Column] = {}
        self.ignored = [column for text in options.ignore_column for column in self._several(text)]
        self.redundant: list[Column] = []
        """Columns that only repeat what others say."""
        self.passing: set[str] = set()
        """Roles of labels that nobody asked for, which must not stand in the way of a reading."""
        self.since_previous = options.columns.get("left") == PREVIOUS and not self._called(PREVIOUS)
        for role, wanted in options.columns.items():
            if role == "time" and wanted == ALL:
                self.roles[role] = self.columns[0]
            elif (wanted != NONE or role == "time") and not (role == "left" and self.since_previous):
                self.roles[role] = self._named(f"{role}_column", wanted)
        named = [*self.roles.values(), *set(self.ignored)]
        if len(set(named)) < len(named):
            raise Unreadable(None, "one column is named for two roles.")

    @property
    def free(self) -> list[Column]:
        used = {*self.roles.values(), *self.ignored, *self.redundant}
        return [column for column in self.columns if column not in used]

    @property
    def time(self) -> Column:
        """The one column of times, or else the right bound."""
        return self.roles.get("time") or self.roles["right"]

    @property
    def has_times(self) -> bool:
        return "time" in self.roles or self.roles.keys() >= {"left", "right"}

    def numeric(self, *meanings: Meaning) -> list[Column]:
        """The free columns of numbers that are named for one of these."""
        return [column for column in self.free if column.meaning in meanings and column.is_numeric]

    def is_open(self, role: str) -> bool:
        """Whether the role is neither taken nor declined."""
        return role not in self.roles and role not in self.options.columns

    def was_answered(self, *roles: str) -> bool:
        return any(role in self.options.columns for role in roles)

    def take(self, role: str, column: Column) -> None:
        self.roles[role] = column

    def take_only(self, role: str, found: Sequence[Column]) -> None:
        """Give an open role to the one column found, or to the one with the role's own name."""
        if found and self.is_open(role):
            found = [column for column in found if column.name.only(role)] or found
            if len(found) > 1:
                raise self.which(role, found)
            self.take(role, found[0])

    def which(self, role: str, columns: Sequence[Column], more: str = "") -> Unreadable:
        what, option = ROLES[role].taken_as, answer(f"{role}_column")
        more = (role in ("time", "status") and self.side_by_side()) or more
        return self.ask(f"which column holds {what}? Choose with {option} from: {listed(columns)}.{more}")

    def side_by_side(self) -> str:
        """Advice for a table in which each of several times has a status of its own."""
        flags = [each for each in self.columns if "status" in each.name.hints and len(each.codes) <= 2]
        times = [each for each in self.columns if "time" in each.name.hints and each not in flags]
        if not 1 < len(flags) == len(times):
            return ""
        pairs = (
            together(time.taken_as("time"), flag.taken_as("status"))
            for time, flag in zip(times, flags, strict=True)
        )
        return (
            f" Each time seems to have its own status. To fit one pair, give {' or '.join(pairs)}. "
            "To pool groups, put their rows one below the other, in two columns called time and status."
        )

    def ask(self, message: str) -> Unreadable:
        has_lines = self.table.names is None
        return Unreadable(self.table.lines[0] if has_lines else self.table.header_line, message)

    def ask_about(self, column: Column, question: str) -> Unreadable:
        return self.ask(f"{question} If it has no bearing on the fit, give {self.ignoring(column)}.")

    def ignoring(self, *columns: Column) -> str:
        """The answer that leaves these out, with those that are left out already."""
        every = [*self.ignored, *columns]
        keys = [column.key for column in every]
        numbers = ",".join(str(column.index + 1) for column in every)
        return answer("ignore_column", numbers, keys if len(keys) > 1 else keys[0])

    def _called(self, wanted: str) -> list[Column]:
        exactly = [column for column in self.columns if column.heading == wanted]
        return exactly or [column for column in self.columns if same_name(column.heading, wanted)]

    def _several(self, text: str) -> list[Column]:
        parts = [text] if self._called(text) else text.split(",")
        return [self._named("ignore_column", part.strip()) for part in parts]

    def _named(self, option: str, wanted: str) -> Column:
        found = self._called(wanted)
        if len(found) == 1:
            return found[0]
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.columns):
            return self.columns[int(wanted) - 1]
        headings = [shown(column.heading)[1:-1] for column in self.columns if column.heading]
        numbers = f"Give a number from 1 to {len(self.columns)}."
        mend = suggestion(wanted, headings) if headings and not found else numbers
        cause = "several columns are called" if found else "there is no column"
        raise Unreadable(self.table.header_line, f"{answer(option)}: {cause} {shown(wanted)}. {mend}")
