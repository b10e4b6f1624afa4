"""Where a study writes and in which language, and how its caveats reach a Python caller."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from zancudo.errors import ZancudoWarning
from zancudo.files.output.folder import output_folder
from zancudo.report.language.translator import Translator


@dataclass(frozen=True)
class Output:
    """With no `folder`, nothing is written."""

    folder: Path | None
    force: bool
    tr: Translator

    @classmethod
    def of(cls, out: str | Path | None, force: bool, lang: str = "en") -> Self:
        return cls(None if out is None else Path(out), force, Translator(lang))

    def claim(self, files: Sequence[str]) -> AbstractContextManager[Path | None]:
        """A draft to write those files in. It refuses before the work, and publishes after it."""
        if self.folder is None:
            return nullcontext()
        return output_folder(self.folder, files, force=self.force)


def warned(caveats: Iterable[str]) -> list[str]:
    """Gives each as a warning at the user's call, since a table cannot show it."""
    sentences = list(caveats)
    for sentence in sentences:
        warnings.warn(sentence, ZancudoWarning, stacklevel=4)
    return sentences
