"""English lists and plurals."""

from collections.abc import Sequence


def some(items: Sequence[object], limit: int = 8) -> str:
    """The first few items of a list, and how many more there are."""
    shown = ", ".join(map(str, items[:limit]))
    return f"{shown} and {len(items) - limit:,} more" if len(items) > limit else shown


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
