"""What a header, with the values below it, says about a column of surveillance data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from zancudo.files.series import places, times
from zancudo.files.tables.cells import words
from zancudo.files.tables.layout import Meaning, combinations, is_total
from zancudo.files.tables.numbers import DASHES, POINT, is_missing, is_number, read_number


class HeaderPattern:
    """A regular expression for whole words of a header, without case or accents."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(rf"(?<![^ ])(?:{pattern})(?![^ ])")

    def __call__(self, header: str) -> bool:
        return bool(self._pattern.search(" ".join(words(header[:200]))))


is_age = HeaderPattern(
    r"^(nu )?(edad|idade|age)( (n|(e[nm] |in )?(anos|years)|(del |do )?paciente))?$"
)
is_code = HeaderPattern(
    r"id|cod|codigo|code|cd|ubigeo|geocode|ibge|consecutive|classi|item|orden|ordem|ficha|dni"
    r"|lat|lon|latitude?|longitude?"
)
is_rate = HeaderPattern(
    r"tasa|taxa|rate|incid\w*|prevalen\w*|letal\w*|cfr|porcent\w*|percent\w*|propor\w*|coef\w*|tia"
    r"|(per|por|x) ?(1\d*k?|mil|cien|cem|capita|million)|\w*100k|100000|%|media|mean|promedio"
)
is_running_total = HeaderPattern(r"acum\w*|a?c?cum|a?c?cumul\w*|ytd|to date|a la fecha|running")
is_other_count = HeaderPattern(
    r"descart\w*|discard\w*|negativ\w*|inconclus\w*|investiga\w*|graves?|severe|alarm[ae]|warning"
    r"|signos|sinais|deaths?|obitos?|defunc\w*|fallec\w*|muert\w*|mortes?|fatal\w*|hospital\w*"
    r"|interna\w*|import\w*|autoct\w*|gestantes?|denv? ?\d|males?|females?|hombres?|mujer\w*"
    r"|masculin\w*|fem[ei]nin\w*|menor\w*|mayor\w*|est|estima\w*|min|max|pred\w*|esperad\w*"
    r"|expected|anterior|previous|last|poblacion|populacao|population|pop|habitantes"
)
names_cases = HeaderPattern(
    r"cas[eo]s|dengue|zika|chik\w*|malaria|confirm(ed|ados)|probables?|provaveis|suspe(cted|itos)"
    r"|sospechosos|notificados|positivos"
)
is_stratum = HeaderPattern(r"edad|idade|age|agegroup|etari[ao]|etareo|sexo?|gender|genero")
is_age_group = HeaderPattern(r"^(de )?\d\d? (a |to )?\d\d?( anos| years)?$|anos|years|meses")
is_sex = HeaderPattern(r"sexo?|gender|genero")
identifies_person = HeaderPattern(
    r"dni|cpf|cns|curp|cedula|paciente?|patient|apellidos?|apepat|surname|nacimiento|nascimento"
    r"|nasc|birth|dob|historia clinica|prontuario|telefon[eo]|phone|celular|domicilio|endereco"
    r"|address|nombres|nome completo|nombre completo|full name|(nome|nm) (da )?mae"
)
suggests_place = HeaderPattern(
    r"munic\w*|mun|mn|distri\w*|departament\w*|provinc\w*|country|pais|adm \d|adm\d|county|state"
    r"|localidad\w*|ciudad|cidade|city|town|village|canton|comuna|parroquia|barrio|bairro"
    r"|region|regiao|regional|entidad|ubigeo|place"
)
suggests_time = HeaderPattern(r"semanas?|sem|se|sepi|weeks?|epiweek|fecha|date|data|dt|mes|month")

_CASES = "cases|casos"
_PLAIN_COUNT = HeaderPattern(_CASES)
_MIN_SERIAL_ROWS = 3


def cannot_count(header: str) -> bool:
    """Whether a column holds ages, codes or rates, which are never counts of cases."""
    return is_age(header) or is_rate(header) or (is_code(header) and not _PLAIN_COUNT(header))


def may_count(header: str) -> bool:
    """Whether a header could be that of all the cases, new or as running totals."""
    named = names_cases(header) or is_total(header) or is_running_total(header)
    return named and not (cannot_count(header) or is_other_count(header))


def says_cases(header: str) -> bool:
    return _PLAIN_COUNT(header)


def holds_numbers(cells: Sequence[str]) -> bool:
    """Whether most of the cells that have a value are numbers."""
    numeric = [c in DASHES or is_number(c) for c in set(cells) if c in DASHES or not is_missing(c)]
    return 2 * sum(numeric) >= len(numeric) > 0


def is_row_number(cells: Sequence[str]) -> bool:
    """Whether the cells count the rows, allowing for a few deleted rows, or for sorting."""
    values = (read_number(cell, POINT) for cell in cells)
    numbers = [value for value in values if value is not None]
    if len(numbers) < max(_MIN_SERIAL_ROWS, 0.8 * sum(map(bool, cells))):
        return False
    rising = all(a < b for a, b in pairwise(numbers))
    if not rising and len(numbers) < 2 * _MIN_SERIAL_ROWS:
        return False
    steps = [b - a for a, b in pairwise(sorted(numbers))]
    return 0 not in steps and steps.count(1) >= 0.75 * len(steps)


def _fits_counts(header: str, cells: Sequence[str]) -> bool:
    return says_cases(header) or (holds_numbers(cells) and not is_row_number(cells))


_NUMBER_OF = "n|no|nro|num|numero|number|count|new|nuevos|novos|cantidad|quantidade|qtd"
MEANINGS = (
    *places.MEANINGS,
    *times.MEANINGS,
    Meaning(
        "cases",
        (
            f"{_CASES}|{combinations(_CASES, _NUMBER_OF)}",
            "count|counts|n|value|valor|cantidad|quantidade|qtd|qtde|freq|frequencia|frecuencia"
            "|notificacoes|notificaciones",
        ),
        fits=_fits_counts,
    ),
    Meaning(
        "disease",
        (
            "enfermedad|doenca|agravo|evento|event|id agravo|evento nombre|dano",
            "diagnostico|diagnosis|diagnostic|cie10|cie 10|cid10|cid 10|cid|icd10|dx",
        ),
    ),
    Meaning(
        "classification",
        (
            combinations("clasificacion|classificacao|classification", "final|caso|case|")
            + "|classi fin|tp classificacao final|tipo dx|"
            "tipo diagnostico|tipo caso|estado caso|estatus caso|case status",
            "condicion|status|estatus|situacion|situacao|resultado|result|conclusion",
        ),
    ),
    *(Meaning(name, exact=True) for name in ("onset", "notified", "entered")),
)
CASE_ROLES = [meaning.name for meaning in MEANINGS]
