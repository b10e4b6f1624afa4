"""Tells a line list from a table of counts, and finds its columns, from the first rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

from zancudo.files.network.places import TOWN
from zancudo.files.series import case_headers as headers
from zancudo.files.series.calendar import holds_dates
from zancudo.files.series.case_counts import find_classification
from zancudo.files.series.case_headers import HeaderPattern
from zancudo.files.series.places import OTHER_DIVISIONS, hidden_places
from zancudo.files.series.settings import CaseSettings
from zancudo.files.series.systems import PlaceCode, System, has_values
from zancudo.files.series.times import names_period
from zancudo.files.tables.cells import Grid, quoted, words
from zancudo.files.tables.layout import Meaning, Vocabulary, list_headers
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting

DATES = ("onset", "notified", "entered")
PATIENT_HEADERS = (
    "edad",
    "idade",
    "age",
    "sexo",
    "sex",
    "dni",
    "paciente",
    "patient",
    "procedencia",
)
"""Headers that help to find the header row of a hand-kept list."""

_DATE_ROLES = {
    "onset": HeaderPattern(r"sint\w*|symptoms?|onset|sin pri|fis|inicio|ini|fiebre|febre"),
    "notified": HeaderPattern(r"notif\w*|report\w*|not"),
    "entered": HeaderPattern(r"digita\w*|regist\w*|entry|entered"),
}
_says_onset = HeaderPattern(r"sint\w*|symptoms?|onset|sin pri")
_is_plain_date = HeaderPattern(r"^(date|fecha|data|dt)$")
_is_own_name = HeaderPattern(r"^(nombre|nome|name)$")
_is_row_label = HeaderPattern(r"^(n|no|nro|num|numero|caso|case|(n|no|nro|numero) (de )?caso)?$")
_MIN_COLUMNS_OF_AN_EXPORT = 8

# In a list, a bare "nombre" or "código" is the patient's.
_MEANINGS = (
    Meaning("place", (headers.MEANINGS[0].aliases[0],)),
    Meaning(
        "name",
        (*TOWN, OTHER_DIVISIONS, "procedencia|residencia|lugar procedencia", "barrio|bairro"),
    ),
    *(
        m
        for m in headers.MEANINGS
        if m.name not in ("place", "name", "day", "start", "end", "cases")
    ),
)


_OF_COUNTS = Vocabulary(headers.MEANINGS, {})


@dataclass(frozen=True)
class ListLayout:
    """Where a line list has its data.

    `table` has the header and no rows. `time` is the role of the column that dates a patient.
    """

    head: Grid
    top: int
    table: Table
    settings: CaseSettings
    system: System | None
    code: PlaceCode | None
    time: str


def list_layout(
    head: Grid, top: int, settings: CaseSettings, system: System | None
) -> ListLayout | None:
    """The layout of a line list, or None for a table of counts and for one that may be either."""
    if settings.rows == "counts" or (system and system.rows == "counts" and not settings.rows):
        return None
    survey = _Survey(head, top, settings, system)
    return survey.layout() if settings.rows or survey.is_list() else None


class _Survey:
    def __init__(self, head: Grid, top: int, settings: CaseSettings, system: System | None) -> None:
        self.head, self.top, self.settings, self.system = head, top, settings, system
        self.header = header = head.rows[top]
        self.rows = [row for row in head.rows[top + 1 :] if any(row)]
        self.cells = cache(
            lambda at: [row[at].removesuffix(".0") if at < len(row) else "" for row in self.rows]
        )
        given = {
            "onset" if r == "date" else r: h for r, h in settings.columns.items() if r != "cases"
        }
        known = system.roles(header, self.cells) if system else {}
        self.given, mapping = given, {role: header[at] for role, at in known.items()} | given
        self.vocabulary = Vocabulary(_MEANINGS, mapping)
        self.found, _ = self.vocabulary.assign(header, self.cells)
        self.dates = [at for at in range(len(header)) if holds_dates(self.cells(at)[:50])]

    def is_list(self) -> bool:
        header, columns = self.header, range(len(self.header))
        timed = self.dates or self.found.keys() & {"week", "month", *DATES}
        if not timed or sum(map(names_period, header)) > 1:
            return False
        if "cases" in self.settings.columns:
            return False
        people = [self.cells(at) for at in columns if headers.identifies_person(header[at])]
        # A table may count by kind of patient, but then the labels repeat.
        if any(len(set(cells)) > 0.7 * len(cells) > 2 for cells in people):
            return True
        aged = any(headers.is_age(header[at]) and self._is_numeric(at) for at in columns)
        individual = aged or bool(people) or self.system is not None
        onset = any(_says_onset(header[at]) for at in self.dates)
        numbered = [at for at in columns if self._numbers_rows(at, individual, onset)]
        rest = [at for at in columns if at not in (*self.found.values(), *self.dates, *numbered)]
        if any(self._counts(at, individual) for at in rest):
            return False
        if (people and onset) or (
            aged and ((numbered and onset) or any(map(_is_own_name, header)))
        ):
            return True
        if self.system and len(header) >= _MIN_COLUMNS_OF_AN_EXPORT:
            return True
        unknown = [at for at in rest if self._is_numeric(at) and not self._is_attribute(at)]
        if unknown and not (individual and all(self._repeats_without(at) for at in unknown)):
            return aged and onset and len(header) >= _MIN_COLUMNS_OF_AN_EXPORT
        return individual or onset or self._has_equal_rows()

    def _is_numeric(self, at: int) -> bool:
        return headers.holds_numbers(self.cells(at))

    def _numbers_rows(self, at: int, individual: bool, onset: bool) -> bool:
        """A column n of 1, 2, 3 could be counts, so other columns must speak of patients."""
        header, many = self.header[at], len(self.rows) > 7
        if not (individual or onset) or not headers.is_row_number(self.cells(at)):
            return False
        marked = "°" in header or "º" in header
        return many or (_is_row_label(header) and (individual or marked))

    def _counts(self, at: int, individual: bool) -> bool:
        """Whether a column counts cases. Among patients, one of 0 and 1 only answers a question."""
        header, cells = self.header[at], set(self.cells(at))
        meant = _OF_COUNTS.recognise(header) if header else None
        if meant and meant[0] == "cases":
            named = individual and cells == {"1"} and any(map(_is_own_name, self.header))
            return not named
        flag = individual and cells <= {"", "0", "1", "2", "9"} and not headers.says_cases(header)
        export = self.system and len(self.header) >= _MIN_COLUMNS_OF_AN_EXPORT
        answer = (flag and export) or self._is_known(at)
        return headers.may_count(header) and self._is_numeric(at) and not answer

    def _is_known(self, at: int) -> bool:
        """Whether the system has this column for something other than a count."""
        system = self.system
        known = [*(r.column for r in system.discarded), *system.other_columns] if system else []
        return words(self.header[at]) in map(words, known)

    def _is_attribute(self, at: int) -> bool:
        """Whether a column of numbers describes a patient, or is an unused date or code."""
        header, system, coded = self.header[at], self.system, self._is_known(at)
        code = system and system.place_code(self.header, self.cells)
        kinds = (headers.is_age, headers.is_code, headers.suggests_time)
        sex = headers.is_sex(header) and len(words(header)) == 1
        return coded or sex or bool(code and at in code.columns) or any(k(header) for k in kinds)

    def _repeats_without(self, column: int) -> bool:
        """Whether rows are equal but for a column. Counts by the other columns would not be."""
        others = [self.cells(at) for at in range(len(self.header)) if at != column]
        return len(set(zip(*others, strict=True))) < len(self.rows)

    def _has_equal_rows(self) -> bool:
        """Whether rows share their place and time, as only the rows of patients would."""
        roles = ("place", "name", "state", "province", "week", "month", "year")
        keys = [*(self.found[role] for role in roles if role in self.found), *self.dates[:1]]
        return len(set(zip(*map(self.cells, keys), strict=True))) < len(self.rows)

    def layout(self) -> ListLayout:
        grid = replace(self.head, rows=self.head.rows[: self.top + 1])
        table = Table(grid, self.vocabulary, self.settings, top=self.top, sample=self.cells)
        found = table.found
        found.pop("date", None)
        find_classification(table, self.cells)
        self._find_dates(table)
        time = self._time(table)
        code = self._place_code(table)
        unused = {"week", "month"} - {time} | ({"year"} if time in DATES else set())
        for role in unused:
            found.pop(role, None)
        for role, at in found.items():
            personal = role not in DATES and headers.identifies_person(self.header[at])
            if personal and not headers.suggests_place(self.header[at]):
                raise table.findings.stop(Message("read_list.personal"), at)
        table.require()
        return ListLayout(self.head, self.top, table, self.settings, self.system, code, time)

    def _find_dates(self, table: Table) -> None:
        for role, fits in _DATE_ROLES.items():
            free = [at for at in self.dates if at not in table.found.values()]
            rivals = [at for at in free if fits(self.header[at])]
            if role == "onset":
                plain = [at for at in free if _is_plain_date(self.header[at])]
                rivals = [at for at in rivals if _says_onset(self.header[at])] or rivals or plain
            if role in table.found or not rivals:
                continue
            if role == "onset" and rivals[1:]:
                raise table.findings.stop(self._which_date(rivals))
            table.found[role] = rivals[0]

    def _time(self, table: Table) -> str:
        found = table.found
        roles = [role for role in ("onset", "week", "month", "notified") if role in found]
        roles = [r for r in roles if r in self.given and r != "notified"] or roles
        if not roles:
            born = headers.identifies_person
            raise table.findings.stop(
                self._which_date([i for i in self.dates if not born(self.header[i])])
            )
        time = next((role for role in roles if has_values(self.cells(found[role]))), roles[0])
        if time == "notified":
            table.findings.warn(Message("read_list.by_notification"), None, found[time])
        return time

    def _which_date(self, columns: list[int]) -> Message:
        names = [self.header[at] for at in columns]
        example = names[0] if names else Message("read_table.its_header")
        setting = Setting("columns", example, entry="onset")
        if not names:
            return Message("read_list.no_onset", setting=setting)
        return Message("read_list.which_onset", headers=list_headers(names), setting=setting)

    def _place_code(self, table: Table) -> PlaceCode | None:
        """The columns of the place's code. Without a column of towns, regions are the places."""
        found, header = table.found, self.header
        if "name" not in self.given and _is_own_name(header[found.get("name", 0)]):
            found.pop("name", None)
        if "name" in self.given and "place" not in self.given:
            found.pop("place", None)
            return None
        system = None if "place" in self.given else self.system
        if code := system and system.place_code(header, self.cells):
            for role in ("place", "name"):
                if role == "place" or found.get(role) in code.columns:
                    found.pop(role, None)
            table.settle("place", "name", "state", "province")
            names = " + ".join(quoted(header[at]) for at in code.columns)
            table.note(Message("read_table.column_from", name="place", header=names))
            if not code.residence:
                table.note(Message("read_list.not_residence"))
            return code
        if "place" in found:
            at = found["place"]
            return PlaceCode((at,), (6 * ("ubigeo" in words(header[at])),))
        regions = [role for role in ("province", "state") if role in found]
        if "name" not in found and regions:
            found["name"] = found.pop(regions[0])
        for at, name in () if "name" in found or self.settings.place else enumerate(header):
            if headers.suggests_place(name) and len(set(self.cells(at))) > 1:
                raise table.findings.stop(hidden_places(name), at)
        return None
