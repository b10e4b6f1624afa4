"""Many runs of one scenario, and the Dataset that sums them up.

A result is an ensemble if it has the dimension `run`. It has the coordinates and attributes of a
single run, and:

- `run`: 0, 1, 2, ...
- (run, place): `arrival_time` (NaN if never), `infections_total`, `attack_rate`, `peak_infected`
  and `peak_time`. A failed run is NaN in all of them.
- (run): `run_failed`, true or false, and `run_failure`, the reason or "". The attribute
  `failure_messages` has the first reasons as stored messages.
- `draws` (run, quantity): what differed between the runs. `quantity` holds names such as `beta`
  or `initial.at.A5.H_I`, and is empty if only chance differed. Values given for each place are
  `draws.NAME` (run, place) instead.
- The attribute `ensemble`: JSON with `total`, `runs` (at each point of the sweep, or null),
  `sampling`, `sweep`, the swept names, and `fitted`, those drawn from a posterior.
  `design.Design.of` reads it.

Over time it has one of two forms. With every run, each compartment and counter is (run, time,
place). With bands, which is what is saved and reported, `quantile` is `QUANTILES`, and:

- (quantile, time, place): each compartment and counter, `host.infected` (hosts infected at that
  time) and `host.infections` (theirs so far).
- (quantile, time): `total.NAME` for each of those, the quantiles of its sum over places.
- The attribute `band_runs`: how many runs the bands rest on. Failed runs never count, and past a
  memory budget only a fair sample of the others does. On a large network, the scenario in the
  result may have a longer `every` than the one that was run.

Quantiles are taken at each time and place apart, so a band's edge is not one run, and quantiles do
not add up. `outcome` has what is derived from the (run, place) variables, and `bands.banded`
turns the first form into the second. `run.run_each` and `run.run_bands` make them.
"""

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
