"""Gives each row of a table, or each column of a wide one, its place."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from zancudo._types import Indices
from zancudo.files.network.places import MEANINGS as PLACE_MEANINGS
from zancudo.files.series.settings import ArrivalSettings
from zancudo.files.tables.cells import quoted, some, words
from zancudo.files.tables.layout import Meaning, Vocabulary
from zancudo.files.tables.matching import UNMATCHED, PlaceMatcher
from zancudo.files.tables.numbers import is_missing
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting
from zancudo.scenario.network import Places

REGION_MEANINGS = (
    Meaning("state", ("uf|estado|departamento|department|sigla uf|sg uf|dpto",)),
    Meaning("province", ("provincia",)),
)
_BRAZIL = (
    "11 ro rondonia|12 ac acre|13 am amazonas|14 rr roraima|15 pa para|16 ap amapa|17 to tocantins"
    "|21 ma maranhao|22 pi piaui|23 ce ceara|24 rn rio grande do norte|25 pb paraiba"
    "|26 pe pernambuco|27 al alagoas|28 se sergipe|29 ba bahia|31 mg minas gerais"
    "|32 es espirito santo|33 rj rio de janeiro|35 sp sao paulo|41 pr parana|42 sc santa catarina"
    "|43 rs rio grande do sul|50 ms mato grosso do sul|51 mt mato grosso|52 go goias"
    "|53 df distrito federal"
)
_STATE_CODE = {name: state[:2] for state in _BRAZIL.split("|") for name in state.split(" ", 2)}

OTHER_DIVISIONS = "canton|comuna|county|parroquia"
_ID, _NAME = PLACE_MEANINGS[:2]
MEANINGS = (
    Meaning("place", (*_ID.aliases, "location", "id"), names_place=True),
    Meaning("name", (*_NAME.aliases, "location name", OTHER_DIVISIONS), names_place=True),
    *REGION_MEANINGS,
)
_NO_PLACE = re.compile(
    r"\b(ignorad[oa]|ign|desconocid[oa]|unknown|em branco|en blanco|sin datos?|sin especificar"
    r"|no especificad[oa]|nao informad[oa])\b"
)
_MAX_UNKNOWN_LISTED = 5
_MAX_SHARE_OF_NO_PLACE = 0.05
_MAX_LOCAL_CODE_DIGITS = 4

Mention = tuple[str, str, str]
"""A cell that names a place, with the state and the province beside it."""


def says_unknown(cell: str) -> bool:
    """Whether a cell is empty, or says that the answer is not known."""
    return is_missing(cell) or bool(_NO_PLACE.search(_plain(cell)))


def places_in_header(header: Sequence[str], places: Places | None) -> set[str]:
    """The headers that are places, if most are. Among Brazil's states, SE is not the week."""
    known = {*places.ids, *places.names} if places else {key.upper() for key in _STATE_CODE}
    found = known.intersection(header)
    return found if len(found) > max(1, len(header) / 2) else set()


def hidden_places(header: str) -> Message:
    """The fault of a column that is not read, though it seems to name places."""
    setting = Setting("columns", header, entry="place")
    other = Setting("place", Message("read_table.its_id"))
    return Message("read_cases.hidden_places", setting=setting, other=other)


def merged_ids(files: Sequence[tuple[str, ...]]) -> tuple[tuple[str, ...], list[Indices]]:
    """The ids of all the files, and for each file the new position of its own."""
    known: dict[str, int] = {}
    positions = [[known.setdefault(each, len(known)) for each in ids] for ids in files]
    return tuple(known), [np.array(each, np.int64) for each in positions]


def state_in_title(titles: Sequence[str]) -> str:
    """A Brazilian state that stands alone in a title, as in "Casos de dengue - Minas Gerais"."""
    parts = (part.strip() for title in titles for part in re.split(r" [-–] |[:,]", title))
    states = {_key(part): part for part in parts if len(part) > 2 and _plain(part) in _STATE_CODE}
    return next(iter(states.values())) if len(states) == 1 else ""


class Regions:
    """Where the scenario's places lie, by their labels or their IBGE codes."""

    def __init__(self, places: Places) -> None:
        headers = list(places.labels)
        found, _ = Vocabulary(REGION_MEANINGS, {}).assign(headers)
        self._of = {name: [*map(_key, places.labels[headers[i]])] for name, i in found.items()}
        if "state" not in self._of and all(re.fullmatch("[1-5][0-9]{6}", i) for i in places.ids):
            self._of["state"] = [place[:2] for place in places.ids]
        self._known = {name: set(keys) - {""} for name, keys in self._of.items()}
        self._comparable: set[str] = set()

    def compare_with(self, level: str, regions: Iterable[str]) -> None:
        """If a table names one of the scenario's regions, its other regions are elsewhere."""
        if any(self.knows(level, region) for region in set(regions)):
            self._comparable.add(level)

    def is_elsewhere(self, level: str, region: str) -> bool:
        brazilian = level == "state" and _key(region).isdigit() and self._has_brazilian_states()
        named = brazilian or (level in self._comparable and not says_unknown(region))
        return named and not self.knows(level, region)

    def knows(self, level: str, region: str) -> bool:
        return _key(region) in self._known.get(level, ())

    def within(self, candidates: list[int], level: str, region: str) -> list[int]:
        """The candidates that are not known to lie elsewhere."""
        if not (self.knows(level, region) or self.is_elsewhere(level, region)):
            return candidates
        return [place for place in candidates if self._of[level][place] in ("", _key(region))]

    def _has_brazilian_states(self) -> bool:
        states = self._known.get("state")
        return bool(states) and all(state in _STATE_CODE for state in states or ())


def _plain(text: str) -> str:
    return " ".join(words(text))


def _key(region: str) -> str:
    return _STATE_CODE.get(plain := _plain(region), plain)


@dataclass(frozen=True)
class Located:
    """The places of a table's rows.

    `place` has a position in `ids` for each row, or UNMATCHED for one that is left out.
    """

    ids: tuple[str, ...]
    place: Indices


def place_column(table: Table, rows_are_places: bool = False, regions: bool = True) -> int | None:
    """The column that names each row's place. With `regions`, a state or province may be that."""
    found = table.found
    column = found.get("place")
    if "name" in table.settings.columns and "place" not in table.settings.columns:
        return found["name"]
    if column is not None and "place" not in table.settings.columns:
        cells = set(table.columns[column])
        names = set(table.columns[found["name"]]) if "name" in found else set()
        serial = words(table.header[column]) == ["id"] and len(cells) == len(table) > len(names)
        # InfoDengue writes 0 for the locality of a whole town.
        unused = all(map(is_missing, cells)) or (cells == {"0"} and table.header[column] != "place")
        if unused or (serial and not rows_are_places and all(map(str.isdigit, cells))):
            column = None
    column = found.get("name") if column is None else column
    levels = [found[level] for level in ("province", "state") if level in found]
    varied = [at for at in levels if len(set(table.columns[at])) > 1]
    if column is None and regions and varied and not getattr(table.settings, "place", ""):
        return max(varied, key=lambda at: len(set(table.columns[at])))
    return column


class Locator:
    """Matches a table's place names and codes to the scenario's places.

    Without `places`, the ids are those of the file.
    """

    def __init__(self, table: Table, settings: ArrivalSettings, places: Places | None) -> None:
        self._table, self._settings, self._places = table, settings, places
        self._aliases = {tuple(words(name)): to for name, to in settings.aliases.items()}
        self._titled = state_in_title(table.titles)
        if places is not None:
            self._matcher = PlaceMatcher(places.ids, places.names)
            self._regions = Regions(places)
            if settings.state and not self._regions.knows("state", settings.state):
                raise table.findings.stop(
                    Message("match_place.unknown_state", setting=Setting("state", settings.state))
                )

    def rows(self, column: int, weights: np.ndarray) -> Located:
        """Locate each row by its cell in `column`.

        `weights` has each row's cases. A row of no known place is left out if it has few of them.
        """
        table, blank = self._table, ("",) * len(self._table)
        beside = (table.found.get(level.name) for level in REGION_MEANINGS)
        states, provinces = (
            blank if i in (None, column) else table.columns[i or 0] for i in beside
        )
        mentions = list(zip(table.columns[column], states, provinces, strict=True))
        located, faults = self.locate(mentions, weights)
        unknown = [row for row in faults if self._is_unknown(mentions[row])]
        if len(unknown) > _MAX_UNKNOWN_LISTED:
            table.findings.fault(
                self._many_unknown([mentions[row] for row in unknown], located), None, column
            )
            faults = sorted(set(faults) - set(unknown))
        table.findings.faults(faults, column, lambda row: self.explain(mentions[row]))
        return located

    def _is_unknown(self, mention: Mention) -> bool:
        return bool(mention[0]) and not self._alias(mention) and not self._candidates(mention)

    def _many_unknown(self, mentions: list[Mention], located: Located) -> Message:
        """One fault for a table of a wider area than the scenario's."""
        return Message(
            "match_place.many_unknown",
            count=len(mentions),
            examples=some([quoted(mention[0]) for mention in mentions], _MAX_UNKNOWN_LISTED),
            matched=len(set(located.place.tolist()) - {UNMATCHED}),
            places=len(located.ids),
            setting=Setting("other_places", "skip"),
            other=Setting("aliases"),
        )

    def headers(self, columns: list[int]) -> Located:
        mentions = {column: (self._table.header[column], "", "") for column in columns}
        located, faults = self.locate(list(mentions.values()), np.ones(len(columns), bool))
        faulty = (columns[position] for position in faults)
        self._table.findings.header_faults(faulty, lambda i: self.explain(mentions[i]))
        return located

    def single(self, name: str, rows: int | None = None) -> Located:
        """The one place of a table that names none."""
        ids: tuple[str, ...] = (name,)
        position = 0
        self._table.used.add("place")
        if self._places is not None:
            if name and (position := self._matcher.match(name)) == UNMATCHED:
                raise self._table.findings.stop(
                    Message("match_place.place_setting", why=self._matcher.explain(name))
                )
            if not name and len(self._places) > 1:
                raise self._table.findings.stop(
                    Message(
                        "match_place.no_column",
                        setting=Setting("columns", Message("read_table.its_header"), entry="place"),
                        other=Setting("place", Message("read_table.its_id")),
                    )
                )
            ids = self._places.ids
        return Located(ids, np.full(len(self._table) if rows is None else rows, position))

    def recognises(self, cell: str) -> bool:
        return self.finds((cell, "", ""))

    def finds(self, mention: Mention) -> bool:
        return self._places is not None and bool(self._candidates(mention))

    def locate(self, mentions: Sequence[Mention], weights: np.ndarray) -> tuple[Located, list[int]]:
        """The place of each mention, and the first row of each mention that is at fault."""
        first: dict[Mention, int] = {}
        firsts = np.array([first.setdefault(m, row) for row, m in enumerate(mentions)], np.int64)
        cases = np.bincount(firsts, np.nan_to_num(weights), len(mentions))
        if self._places is not None:
            for at, level in enumerate(("state", "province"), 1):
                self._regions.compare_with(level, (mention[at] for mention in first))
        place = np.full(len(mentions), UNMATCHED)
        ids: dict[str, int] = {}
        uses = Counter(mention[0] for mention in first)
        faults, skipped, suspect = [], [], []
        for mention, row in first.items():
            cell, alias = mention[0], self._alias(mention)
            if self._places is None:
                # A short code is a number within its state.
                local = not cell.isdigit() or len(cell) <= _MAX_LOCAL_CODE_DIGITS
                shared = uses[cell] > 1 and local
                name = alias if alias is not None else _in_full(mention) if shared else cell
                found = [ids.setdefault(name, len(ids))] if name else []
            else:
                found = self._candidates(mention)
            few = cases[row] <= _MAX_SHARE_OF_NO_PLACE * cases.sum() * bool(cell)
            void = few and says_unknown(cell)
            if len(found) == 1:
                place[row] = found[0]
            elif not found and (alias == "" or void or self._skips(alias)):
                skipped.append(quoted(cell))
                if cases[row] and alias is None and not void and self._is_inside(mention):
                    suspect.append(quoted(cell))
            else:
                faults.append(row)
        if skipped:
            self._table.note(
                Message(
                    "match_place.skipped",
                    names=Message("read_count.name", count=len(skipped)),
                    examples=some(skipped, 5),
                )
            )
        if suspect:
            message = Message(
                "match_place.skipped_inside", names=some(suspect), setting=Setting("aliases")
            )
            self._table.findings.warn(message)
        every = tuple(ids) if self._places is None else self._places.ids
        return Located(every, place[firsts]), faults

    def _is_inside(self, mention: Mention) -> bool:
        """Whether a name is said to be in one of the scenario's provinces."""
        return not mention[0].isdigit() and self._regions.knows("province", mention[2])

    def is_elsewhere(self, mention: Mention) -> bool:
        """Whether an unmatched mention is plainly of another place, and so is no misspelling."""
        cell, state, province = mention
        regions = (("state", state), ("province", province))
        return cell.isdigit() or any(self._regions.is_elsewhere(*each) for each in regions)

    def _skips(self, alias: str | None) -> bool:
        return alias is None and self._settings.other_places == "skip"

    def _alias(self, mention: Mention) -> str | None:
        keys = (tuple(words(text)) for text in (_in_full(mention), mention[0]) if self._aliases)
        alias = next((self._aliases[key] for key in keys if key in self._aliases), None)
        if alias is not None:
            self._table.used.add("aliases")
        return alias

    def _candidates(self, mention: Mention) -> list[int]:
        cell, state, province = mention
        if (alias := self._alias(mention)) is not None:
            return self._matcher.candidates(alias)
        found = everywhere = self._matcher.candidates(cell)
        if cell[:1].isdigit():
            return found
        titled = self._titled
        if not state:
            self._table.used.add("state")
        if state := state or self._settings.state or titled:
            # An accent picks Goianá from Goiana, but the state is the surer sign.
            unaccented = self._matcher.candidates(" ".join(words(cell)))
            found = self._regions.within(found, "state", state)
            found = found or self._regions.within(unaccented, "state", state)
        found = self._regions.within(found, "province", province)
        if found != everywhere:
            self._table.note(
                Message("match_place.by_title", state=quoted(titled))
                if titled == state != ""
                else Message("match_place.by_region")
            )
        return found

    def _matcher_in(self, state: str) -> PlaceMatcher:
        """A matcher for one state's places, so that suggestions never come from another."""
        ids, names = self._matcher.ids, self._matcher.names
        inside = self._regions.within(list(range(len(ids))), "state", state)
        return PlaceMatcher([ids[i] for i in inside], [names[i] for i in inside])

    def explain(self, mention: Mention) -> Message:
        cell, alias = mention[0], self._alias(mention)
        if self._places is None or not cell:
            return Message("match_place.empty")
        if alias:
            return Message("match_place.alias", cell=quoted(cell), why=self._matcher.explain(alias))
        if self._candidates(mention):
            why = self._matcher.namesakes(cell)
            return Message(
                "match_place.choose",
                why=why,
                setting=Setting(
                    "aliases", Message("read_table.its_id"), entry=_in_full(mention)[:200]
                ),
                other=Setting("state", Message("read_table.its_state")),
            )
        elsewhere = Message("match_place.elsewhere", cell=quoted(cell))
        nearby = self._matcher_in(mention[1] or self._settings.state or self._titled)
        why = elsewhere if self._matcher.candidates(cell) else nearby.explain(cell)
        return Message(
            "match_place.alias_or_skip",
            why=why,
            setting=Setting("aliases", Message("read_table.its_id"), entry=_in_full(mention)[:200]),
            other=Setting("other_places", "skip"),
        )


def _in_full(mention: Mention) -> str:
    cell, state, province = mention
    return ", ".join(filter(None, (cell, province, state)))
