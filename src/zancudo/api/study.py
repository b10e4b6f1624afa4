"""The driver that every study runs under, and what every study's result has."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Protocol, Self, TypeVar

import pandas as pd

from zancudo._types import Progress
from zancudo.errors import Cancelled, InputError, shorten
from zancudo.files.output.folder import output_folder
from zancudo.messages import Message, verbatim, warn
from zancudo.report.language.translator import Translator

if TYPE_CHECKING:
    from distributed import Client

    from zancudo.studies.execution import Checkpoint, Workers

Language = Literal["en", "es", "pt"]
REPORT = "report.html"

S = TypeVar("S")
R = TypeVar("R", bound="StudyResult[Any]")


class CancelFlag(Protocol):
    """What `cancel=` takes: an `Event` of `threading` or `multiprocessing`."""

    def is_set(self) -> bool: ...


@dataclass(frozen=True)
class Job:
    """What a computation is lent. `draft` is the folder to write in, if one was asked for."""

    workers: Workers
    checkpoint: Checkpoint | None
    progress: Progress
    draft: Path | None
    tr: Translator


@dataclass(frozen=True, kw_only=True)
class Driver:
    """The options that long calls share: where to write, where to compute, and who is watching.

    The command line gives `checkpoint` as a context manager, which knows about `--resume`.
    """

    out: str | Path | None = None
    force: bool = False
    lang: str = "en"
    threads: int | None = None
    scheduler: str | None = None
    client: Client | None = None
    checkpoint: str | Path | AbstractContextManager[Checkpoint] | None = None
    progress: Progress | None = None
    cancel: CancelFlag | None = None

    def __post_init__(self) -> None:
        Translator(self.lang)  # An unknown language is refused before any table is read.
        if not isinstance(self.out, str | os.PathLike | None):
            raise wrong_type("out", self.out, "str, Path")
        if self.progress is not None and not callable(self.progress):
            raise wrong_type("progress", self.progress, "Callable[[float], None]")
        if self.cancel is not None and not hasattr(self.cancel, "is_set"):
            raise wrong_type("cancel", self.cancel, "threading.Event")

    def conduct(self, kind: type[R], compute: Callable[[Job], Any]) -> R:
        """Compute a study, write its folder if one was asked for, and wrap it as a `kind`."""
        with self.begin(kind._FILES) as job:
            result = kind._of(compute(job), job.tr)
            if job.draft:
                result._write(job.draft, job.tr)
        result._warn(job.tr)
        return result

    @contextmanager
    def begin(self, files: Sequence[str]) -> Iterator[Job]:
        """Claim the workers, checkpoint and folder before the work. Publish `files` after it."""
        from zancudo.studies.execution import Checkpoint, workers_for
        from zancudo.studies.execution.workers import Cancellable

        saved = self.checkpoint
        if isinstance(saved, str | Path):
            saved = Checkpoint(Path(saved))
        self.report(0.0)
        with (
            workers_for(self.threads, self.scheduler, self.client) as workers,
            saved or nullcontext() as checkpoint,
            nullcontext()
            if self.out is None
            else output_folder(Path(self.out), files, force=self.force) as draft,
        ):
            watched = Cancellable(workers, self.stop_if_cancelled) if self.cancel else workers
            yield Job(watched, checkpoint, self.report, draft, Translator(self.lang))
        if self.progress:
            self.progress(1.0)

    def report(self, share: float) -> None:
        """Pass on the share that is done, unless the call has been cancelled."""
        self.stop_if_cancelled()
        if self.progress:
            self.progress(share)

    def stop_if_cancelled(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled


class StudyResult(Generic[S]):
    """What the result of every study has.

    Attributes
    ----------
    findings : list of str
        The main results, as sentences in the language of the call.
    caveats : list of str
        Reasons to doubt them. The call also issues each as a `ZancudoWarning`.
    """

    findings: list[str]
    caveats: list[str]

    _FILES: ClassVar[tuple[str, ...]]
    """Every file that `_write` may write."""
    _study: S
    _language: str

    @classmethod
    def _of(cls, study: S, tr: Translator) -> Self:
        result = cls._tabulate(study, tr)
        object.__setattr__(result, "_study", study)
        result._language = tr.language
        result.findings, result.caveats = result._findings(tr), result._caveats(tr)
        return result

    @classmethod
    def _tabulate(cls, study: S, tr: Translator) -> Self:
        """A new result, with the attributes that are its own."""
        raise NotImplementedError

    def _findings(self, tr: Translator) -> list[str]:
        raise NotImplementedError

    def _caveats(self, tr: Translator) -> list[str]:
        raise NotImplementedError

    def _write(self, folder: Path, tr: Translator) -> None:
        raise NotImplementedError

    def _details(self, tr: Translator) -> list[list[str]]:
        """The paragraphs of `summary` that stand between the findings and the caveats."""
        return []

    def _closing(self, tr: Translator) -> list[str]:
        """The last paragraph of `summary`."""
        return self._caveats(tr)

    def _warn(self, tr: Translator) -> None:
        """A table cannot show its caveats. The command line prints them in the summary."""
        for caveat in () if tr.command_line else self.caveats:
            warn(verbatim(caveat))

    def summary(self, lang: Language | None = None) -> str:
        """The text that the study's command prints.

        Parameters
        ----------
        lang : {"en", "es", "pt"}, optional
            By default, the language of the call that gave this result.

        Returns
        -------
        str
            The findings, any small tables, and the caveats.

        Examples
        --------
        >>> print(result.summary("es"))  # doctest: +SKIP
        """
        tr = self._translator(lang)
        closing = [*self._closing(tr), *tr.notice()]
        return paragraphs(self._findings(tr), *self._details(tr), closing)

    def save(
        self, folder: str | Path, *, force: bool = False, lang: Language | None = None
    ) -> None:
        """Write the folder that the study's command writes: its report and its tables.

        Parameters
        ----------
        folder : str or Path
            Where to write. It is made if need be.
        force : bool, default False
            Replace earlier results in that folder.
        lang : {"en", "es", "pt"}, optional
            By default, the language of the call that gave this result.

        Examples
        --------
        >>> result.save("informe", lang="es")  # doctest: +SKIP
        """
        tr = self._translator(lang)
        with output_folder(Path(folder), self._FILES, force=force) as draft:
            self._write(draft, tr)

    def _translator(self, lang: str | None) -> Translator:
        if "_study" not in vars(self):
            raise InputError(Message("api.unpickled"))
        return Translator(lang or self._language)


class StudyRecord(StudyResult[S]):
    """A result whose tables are its attributes."""

    def __getstate__(self) -> dict[str, Any]:
        """A study holds compiled code, so only its tables and findings can be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_study"}


class StudyTable(StudyResult[S], pd.DataFrame):
    """A result that is a DataFrame. What is computed from it is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["findings", "caveats", "_language"]

    @classmethod
    def _of(cls, study: S, tr: Translator) -> Self:
        table = super()._of(study, tr)
        table.attrs = {"findings": table._all_findings(), **table.attrs}
        return table

    def _all_findings(self) -> list[str]:
        return [*self.findings, *self.caveats]

    def _repr_html_(self) -> str:
        from zancudo.report.display import findings_html

        return findings_html(self.attrs.get("findings", ()), self)


def wrong_type(name: str, value: object, wanted: str) -> InputError:
    return InputError(
        Message("api.wrong_type", name=name, value=shorten(repr(value)), wanted=wanted)
    )


def paragraphs(*groups: Sequence[str]) -> str:
    """The groups that have any lines, with a blank line between them."""
    return "\n\n".join("\n".join(lines) for lines in groups if lines)
