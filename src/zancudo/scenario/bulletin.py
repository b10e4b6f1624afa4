"""The [bulletin] table: how a region's weekly bulletin groups places and sets alerts."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from zancudo.errors import Problems, shorten
from zancudo.messages import Message, did_you_mean

CHANNELS = ("quartiles", "geometric")
MIN_YEARS = 3

_RANGES = {
    "years": (MIN_YEARS, 30),
    "min_cases": (1, 1e6),
    "high_incidence": (0.001, 1e5),
    "warning_incidence": (0.001, 1e5),
    "growth_probability": (0.5, 0.999),
    "budget": (1, 1000),
}


@dataclass(frozen=True)
class BulletinRules:
    """docs/bulletin.md explains each field. An incidence is a week's cases per 100,000."""

    title: str = ""
    group: str | None = None
    channel: str = CHANNELS[0]
    years: int = 7
    epidemic_years: tuple[int, ...] | None = None
    min_cases: int = 5
    high_incidence: float = 75.0
    warning_incidence: float = 20.0
    growth_probability: float = 0.9
    intervention: str | None = None
    budget: int = 5


def check_rules(
    rules: BulletinRules,
    labels: Collection[str],
    interventions: Collection[str],
    problems: Problems,
) -> None:
    """Note each rule that is out of range, or names what the scenario lacks."""
    for key, (least, most) in _RANGES.items():
        if not least <= (value := getattr(rules, key)) <= most:
            message = Message("simulate.between", name=key, value=value, least=least, most=most)
            problems.add(message, "bulletin", key)
    for key, known in (("channel", CHANNELS), ("group", labels), ("intervention", interventions)):
        if (name := getattr(rules, key)) not in (None, *known):
            advice = did_you_mean(name, known) or Message("rules.known", names=[*known] or ["-"])
            problems.add(
                Message("rules.unknown", name=shorten(name), advice=advice), "bulletin", key
            )
