"""posterior.json, in which a fit hands its draws to other commands."""

from __future__ import annotations

import datetime
from pathlib import Path

import numpy as np
import orjson

from zancudo.errors import InputError, Problem, Problems
from zancudo.files.documents import Source, check_format
from zancudo.files.scenario.keys import distribution_document, read_uncertain
from zancudo.messages import Message
from zancudo.scenario.uncertain import Posterior

FORMAT = 1
NAME = "posterior.json"


def write_posterior(folder: Path, posterior: Posterior) -> None:
    document = {
        "format": FORMAT,
        "model": posterior.model,
        "converged": posterior.converged,
        "start_date": posterior.start_date,
        "data_end": posterior.data_end,
        "overrides": dict(posterior.overrides),
        "priors": {name: distribution_document(d) for name, d in posterior.priors.items()},
        "values": {name: column.tolist() for name, column in posterior.values.items()},
        "observation": {name: column.tolist() for name, column in posterior.observation.items()},
    }
    (folder / NAME).write_bytes(orjson.dumps(document))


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
            return _parsed(content)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError):
            raise InputError(Message("stored_file.not_a_posterior")) from None


def _parsed(content: bytes) -> Posterior:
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
    return Posterior(values, observation, priors, overrides, model, converged, data_end, start_date)
