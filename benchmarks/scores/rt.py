"""The bulletin's Rt beside EpiEstim's, on the catalogue's `valley`. It needs r-cran-epiestim.

Both get the same weekly generation interval, window and prior, and take the counts as Poisson.
"""

import io
import shutil
import subprocess

import numpy as np

import zancudo
from zancudo.studies.bulletin import renewal

PROGRAM = """
cases <- c({cases}); ends <- 30:length(cases)
config <- list(si_distr = c({weights}), t_start = ends - {window} + 1, t_end = ends,
               mean_prior = {mean}, std_prior = {sd})
found <- EpiEstim::estimate_R(cases, "non_parametric_si", config = EpiEstim::make_config(config))$R
write.table(found[c("Quantile.0.05(R)", "Median(R)", "Quantile.0.95(R)")],
            row.names = FALSE, col.names = FALSE)
"""


def main() -> None:
    if not shutil.which("Rscript"):
        print("Skipped: install r-cran-epiestim.")
        return
    scenario = zancudo.load("valley")._setup.scenario
    rows = zancudo.read_cases(scenario.cases.folder / scenario.cases.settings["file"])
    cases = rows.groupby("end")["cases"].sum().to_numpy(float)
    weights = renewal.model_weights(scenario, np.zeros(1), 1)[:, 0, 0]
    weights[0] = 0.0  # EpiEstim allows no interval within one time step.
    weights /= weights.sum()
    program = PROGRAM.format(
        cases=",".join(map(str, cases)),
        weights=",".join(map(str, weights)),
        window=renewal.WINDOW,
        mean=renewal.PRIOR_SHAPE / renewal.PRIOR_RATE,
        sd=renewal.PRIOR_SHAPE**0.5 / renewal.PRIOR_RATE,
    )
    done = subprocess.run(
        ["Rscript", "-"], input=program, capture_output=True, text=True, check=True
    )
    theirs = np.loadtxt(io.StringIO(done.stdout)).T
    ours = renewal.reproduction(cases[:, None], weights[:, None, None], 0.0).quantiles[:, 29:, 0]
    worst = np.abs(ours / theirs - 1).max()
    print(
        f"Over {theirs.shape[1]} weeks, the median and 90% interval differ by at most {worst:.1e}."
    )
