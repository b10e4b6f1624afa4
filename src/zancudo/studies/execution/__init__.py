"""Spreads the runs of a study over threads or a cluster, with the same results on either."""

from zancudo.studies.execution.checkpoint import Checkpoint, run_inputs
from zancudo.studies.execution.schedule import run_all, stream, workers_for
from zancudo.studies.execution.workers import Threads, Workers

__all__ = ["Checkpoint", "Threads", "Workers", "run_all", "run_inputs", "stream", "workers_for"]
