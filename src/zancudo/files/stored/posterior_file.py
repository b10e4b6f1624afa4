"""posterior.json, in which a fit hands its draws to other commands, and present.npz beside it."""

from __future__ import annotations

import datetime
import hashlib
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import orjson

from zancudo.errors import InputError, Problem, Problems
from zancudo.files.documents import Source, check_format
from zancudo.files.scenario.keys import distribution_document, read_uncertain
from zancudo.messages import Message, restore_messages, store_messages
from zancudo.scenario.calibration import Present
from zancudo.scenario.observe import MIN_DISPERSION
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.variation import HARMONICS, Effects

FORMAT = 2
"""Format 2 adds the present. A posterior without one is still written in format 1."""
FILES = NAME, PRESENT = "posterior.json", "present.npz"


def write_posterior(folder: Path, posterior: Posterior) -> None:
    document = {
        "format": FORMAT if posterior.present else 1,
        "model": posterior.model,
        "converged": posterior.converged,
        "failed_checks": store_messages(posterior.failed_checks),
        "start_date": posterior.start_date,
        "data_end": posterior.data_end,
        "overrides": dict(posterior.overrides),
        "priors": {name: distribution_document(d) for name, d in posterior.priors.items()},
        "values": {name: column.tolist() for name, column in posterior.values.items()},
        "observation": {name: column.tolist() for name, column in posterior.observation.items()},
    }
    if posterior.present:
        document["present"] = _write_present(folder / PRESENT, posterior.present)
    (folder / NAME).write_bytes(orjson.dumps(document))


def _write_present(path: Path, present: Present) -> dict[str, Any]:
    """Writes the arrays, and returns what describes them."""
    arrays: dict[str, Any] = {"state": present.state, "reporting": present.reporting}
    for index, effects in enumerate(present.effects.values()):
        arrays |= {f"{key}.{index}": values for key, values in effects.arrays().items()}
    single = {n: a.astype(np.float32) if a.dtype.kind == "f" else a for n, a in arrays.items()}
    np.savez(path, **single)
    return {
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "places": present.places,
        "compartments": present.compartments,
        "effects": {
            name: {"persistence": each.persistence, "week": each.week, "origin": each.origin}
            for name, each in present.effects.items()
        },
    }


def _read_present(path: Path, described: Mapping[str, Any], draws: int) -> Present:
    try:
        content = path.read_bytes()
    except OSError:
        content = b""
    if hashlib.sha256(content).hexdigest() != described["sha256"]:
        raise InputError(Message("stored_file.other_present", name=PRESENT))
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        arrays = {name: stored[name].astype(np.float64) for name in stored.files}
    places, compartments = (tuple(map(str, described[key])) for key in ("places", "compartments"))
    effects = {}
    for index, (name, numbers) in enumerate(described["effects"].items()):
        own: dict[str, Any] = {key: arrays[f"{key}.{index}"] for key in Effects.ARRAYS}
        effects[name] = Effects(
            **own | {"seed": own["seed"].astype(np.int64)},
            persistence=float(numbers["persistence"]),
            week=int(numbers["week"]),
            origin=float(numbers["origin"]),
        )
    state = arrays.pop("state")
    shapes = {values.shape for values in arrays.values()}
    known = {(draws, *rest) for rest in ((), (1,), (len(places),), (2 * HARMONICS,))}
    if state.shape != (len(compartments), draws, len(places)) or not shapes <= known:
        raise ValueError
    return Present(places, compartments, state, effects, arrays["reporting"])


def read_posterior(reference: str | Path) -> Posterior:
    """Read a posterior from the folder of a fit, or from its fit.json or posterior.json."""
    given = Path(reference)
    folder = given.parent if given.name == "fit.json" else given
    path = folder / NAME if folder.is_dir() else folder
    try:
        content = path.read_bytes()
    except OSError:
        message = Message("stored_file.no_posterior", name=NAME)
        raise InputError(Problem(message, file=str(given))) from None
    with Source(str(path)).locating():
        try:
            return _parsed(content, path.parent)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, BadZipFile):
            raise InputError(Message("stored_file.not_a_posterior")) from None


def _parsed(content: bytes, folder: Path) -> Posterior:
    document, problems = orjson.loads(content), Problems()
    check_format(document["format"], FORMAT)
    values, observation = (
        {name: np.array(column, np.float64) for name, column in document[part].items()}
        for part in ("values", "observation")
    )
    if "dispersion" in observation:  # JSON writes Poisson's infinity as null.
        observation["dispersion"] = np.nan_to_num(observation["dispersion"], nan=np.inf)
    priors = read_uncertain(document["priors"], problems)
    problems.raise_any()
    ((draws,),) = {column.shape for column in (*values.values(), *observation.values())}
    sound = [*map(np.isfinite, values.values()), *(terms >= 0 for terms in observation.values())]
    if not draws or not np.all(sound) or priors.keys() != values.keys():
        raise ValueError
    overrides = {name: float(value) for name, value in document["overrides"].items()}
    model, converged = str(document["model"]), document["converged"] is True
    start = document["start_date"]
    start_date = None if start is None else datetime.date.fromisoformat(start)
    if not np.isfinite(data_end := float(document["data_end"])):
        raise ValueError
    failed = tuple(restore_messages(document.get("failed_checks", "")))
    # An earlier release made no checks, but this one can still be made.
    dispersion = float(np.median(observation.get("dispersion", np.inf)))
    if "failed_checks" not in document and dispersion < MIN_DISPERSION:
        failed = (Message("check.mostly_noise", dispersion=dispersion),)
    present = document.get("present") and _read_present(
        folder / PRESENT, document["present"], draws
    )
    about = model, converged, data_end, start_date
    return Posterior(values, observation, priors, overrides, *about, failed, present or None)
