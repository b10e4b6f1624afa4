"""Anderson's modified next reaction method (2007) while events are few, and tau-leaping otherwise.

Each channel at each place has a clock that runs at its rate, and fires when its wait is used up.
Its waits are its own, so a change elsewhere in a scenario does not reshuffle them.
"""

from __future__ import annotations

import math

from zancudo.engine.codegen.elementary import log, next_multiple
from zancudo.engine.codegen.values import Val, gathered, larger, select, smaller
from zancudo.engine.job import Control, Status
from zancudo.engine.solvers.context import SolverContext
from zancudo.engine.solvers.dense_output import DenseOutput, Recorder, summarise_counts
from zancudo.engine.stochastic.reactions import Channel, OutgoingLinks, ReactionState
from zancudo.engine.stochastic.sampling import mix, uniform
from zancudo.engine.stochastic.tau_leap import TauLeap

MAX_EVENTS = 1e10
MAX_RATE = 1e15
"""Past this many a day, counts would soon be too large to stay whole."""

_LARGEST_TURNOVER = 0.25


class NextReaction:
    """Exact simulation by the modified next reaction method (Anderson 2007)."""

    def __init__(self, reactions: ReactionState) -> None:
        self.reactions = reactions
        clocks = reactions.job.vectors("clocks").after(reactions.context.batch * reactions.size * 2)
        self.waits, self.firings = clocks, clocks.after(reactions.size)
        self.speeds = reactions.entering.after(reactions.context.compartments_size)
        with (
            reactions.function.when(reactions.job["starting"] > 0),
            reactions.each_channel() as channel,
        ):
            self._wind(channel)

    def _key(self, channel: Channel, place_key: Val, firings: Val) -> Val:
        return mix(mix(place_key, channel.key), firings.bits())

    def _wind(self, channel: Channel) -> None:
        reactions = self.reactions
        with reactions.function.loop(reactions.context.blocks) as block:
            none = reactions.function.vector(0.0)
            reactions.row(self.firings, channel.number)[block] = none
            key = self._key(channel, reactions.place_keys[block], none)
            reactions.row(self.waits, channel.number)[block] = -log(uniform(key))

    def survey(self) -> tuple[Val, Val, Val]:
        """The total rate of events, the time until the next, and its position among the clocks."""
        reactions, function = self.reactions, self.reactions.function
        total, soonest = function.variable(0.0), function.variable(math.inf)
        position = function.variable(0.0)
        lanes = gathered([function.integer(lane).to_float() for lane in range(reactions.width)])
        with reactions.each_channel() as channel, function.loop(reactions.context.blocks) as block:
            e = channel.number * reactions.context.blocks + block
            rate = reactions.rates[e]
            stocked = [
                (reactions.row(reactions.context.y, end)[block] > 0.0) | (end < 0)
                for end in (channel.source, channel.target)
            ]
            possible = reactions.real(block) & select(rate < 0.0, stocked[1], stocked[0])
            speed = self.speeds[e] = select(possible, abs(rate), 0.0)
            total.value = total.value + speed + select(reactions.real(block), rate * 0.0, 0.0)
            delay = self.waits[e] / speed
            sooner = delay < soonest.value
            soonest.value = select(sooner, delay, soonest.value)
            position.value = select(
                sooner, lanes + (e * reactions.width).to_float(), position.value
            )
        least = -(-soonest.value).over_lanes()
        first = select(soonest.value.equals(least), position.value, 0.0).over_lanes()
        return total.value.summed(), least.lane(0), first.lane(0).to_integer()

    def let_pass(self, time: Val) -> None:
        with self.reactions.function.loop(self.reactions.size) as e:
            self.waits[e] = larger(self.waits[e] - self.speeds[e] * time, 0.0)

    def fire(self, position: Val) -> None:
        reactions, function, y = self.reactions, self.reactions.function, self.reactions.context.y
        slots = reactions.context.blocks * reactions.width
        channel = reactions.channel(position / slots)
        slot = position - channel.number * slots
        firings = self.firings.scalars()[position] = self.firings.scalars()[position] + 1.0
        key = self._key(channel, reactions.place_keys.scalars()[slot], firings)
        self.waits.scalars()[position] = -log(uniform(key))
        destination = function.variable(slot)
        with function.when(channel.move >= 0):
            destination.value = OutgoingLinks(reactions, channel.move, slot).choose(
                uniform(mix(key, key))
            )
        one = select(reactions.rates.scalars()[position] < 0.0, -1.0, 1.0)
        reactions.add(y, channel.source, slot, -one)
        reactions.add(y, channel.target, destination.value, one)
        reactions.add(y, channel.counter, slot, one)


class Hybrid:
    """Switches between exact simulation and tau-leaping, by the total propensity."""

    def __init__(self, context: SolverContext) -> None:
        self.context, self.function, self.job = context, context.function, context.job
        self.reactions = ReactionState(context)
        self.exact, self.leap = NextReaction(self.reactions), TauLeap(self.reactions)
        self.recorder = Recorder(context, self.function.vector(0.0))
        self.start = context.control[Control.TIME].lane(0)
        self.time = self.function.variable(self.start)

    def integrate(self) -> None:
        context, function, job = self.context, self.function, self.job
        with function.repeat() as go_on_if:
            t = self.time.value
            go_on_if(context.control[Control.STATUS].equals(Status.RUNNING) & context.may_go_on(t))
            horizon = smaller(self.recorder.next_time.value.lane(0), job["end"])
            # A rate that depends on time is held at its value in the middle of a short cell.
            cell_end = smaller(next_multiple(t, job["cell"]), job["end"])
            cell_start = next_multiple(t, job["cell"]) - job["cell"]
            cell_start = select(cell_start < self.start, self.start, cell_start)
            context.rates((cell_start + cell_end) * 0.5, context.y, self.reactions.rates)
            total, delay, position = self.exact.survey()
            leaps = total > job["most_exact_rate"]
            endless = ~leaps & (total * (job["end"] - t) > MAX_EVENTS)
            failure = select(total.is_finite(), Status.STALLED, Status.UNDEFINED)
            context.control[Control.STATUS] = select(endless | ~(total < MAX_RATE), failure, 0.0)
            go_on_if(context.control[Control.STATUS].equals(Status.RUNNING))
            with function.when(leaps):
                self._leap(t, horizon)
            with function.when(~leaps):
                self._wait(t, smaller(horizon, cell_end), delay, position)
            self._observe(t)

    def _wait(self, t: Val, horizon: Val, delay: Val, position: Val) -> None:
        fires = t + delay < horizon
        self.exact.let_pass(select(fires, delay, horizon - t))
        self.time.value = select(fires, t + delay, horizon)
        with self.function.when(fires):
            self.exact.fire(position)

    def _leap(self, t: Val, horizon: Val) -> None:
        """Take one leap.

        Steps lie on a grid, and halve only for fast rates, so that two scenarios share them.
        """
        function, job = self.function, self.job
        h, turnover = function.variable(job["max_step"]), self.leap.turnover()
        with function.repeat() as go_on_if:
            go_on_if((h.value * turnover > _LARGEST_TURNOVER) & (h.value > job["min_step"]))
            h.value = h.value * 0.5
        coarse = select(h.value * turnover > 1.0, 1.0, 0.0)
        self.context.control[Control.COARSE_LEAPS] = (
            self.context.control[Control.COARSE_LEAPS] + coarse
        )
        self.time.value = smaller(next_multiple(t, h.value), horizon)
        self.leap.take(t, self.time.value - t)

    def _observe(self, before: Val) -> None:
        context, control = self.context, self.context.control
        t = control[Control.TIME] = self.time.value.spread(context.lanes.width)
        control[Control.STEPS] = control[Control.STEPS] + 1.0
        control[Control.STATUS] = select(t >= self.job["end"], Status.DONE, Status.RUNNING)
        summarise_counts(context, t)
        self.recorder.record(
            DenseOutput(t < math.inf, t.like(before), t, (), lambda e: [context.y[e]])
        )
