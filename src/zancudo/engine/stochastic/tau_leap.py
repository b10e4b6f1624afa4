"""Partitioned tau-leaping: rare events one by one, and the others as binomial draws.

A leap first takes each place's rare events exactly, with the places in vector lanes. It then draws
the rest at the rates expected at its middle. Taking the two parts in turn is Strang splitting,
shifted by half a leap, so the probability of extinction is right to second order.

Links are much of the cost, so the network sums are found once, at the state expected halfway
through the rare events. The draws extrapolate them from the leap before.

All who leave a compartment are drawn together from those in it, so no count can go negative.
"""

from __future__ import annotations

from enum import IntEnum

from zancudo.engine.codegen.elementary import floor, rough_reciprocal
from zancudo.engine.codegen.function import Function
from zancudo.engine.codegen.values import Val, larger, select, smaller
from zancudo.engine.job import JobReader, Lanes
from zancudo.engine.stochastic.block import Block, ByChannel, ByCompartment, Clocks, Rows
from zancudo.engine.stochastic.reactions import Channel, OutgoingLinks, StochasticProgram
from zancudo.engine.stochastic.sampling import ENDLESS, binomial, exponential, mix, uniform

# A flow is rare at a place if fewer events than this are expected in a leap.
_RARE = 0.5
# A rare event may switch on a torrent. The next leap draws that.
_MOST_RARE_EVENTS = 1024
# Arrivals in an almost empty compartment are measured against this many, not against those in it.
_FEW = 10.0
# The share of a compartment that leaves in one leap, past which the leap cannot follow a stay.
_BRIEF_STAY = 0.5


class Leap(IntEnum):
    """The words that describe a leap to both kernels. A survey's END is a guess."""

    START = 0
    END = 1
    EARLIER_START = 2  # that of the leap just before, or minus infinity
    RATES_TIME = 3


class TauLeap:
    """Writes one of two kernels `(job, leap)`: `survey`, or `take`, which follows a survey."""

    def __init__(self, program: StochasticProgram, lanes: Lanes) -> None:
        self.program, self.width = program, lanes.width
        self.function = function = lanes.kernel(2)
        self.job = JobReader(function, lanes)
        words = function.scalars(function.arguments[1])
        self.t, self.end, self.earlier, self.rates_time = (words[word] for word in Leap)
        self.h = self.end - self.t
        self.midpoint = self.t + self.h * 0.5
        self.moment = mix(self.job["run_key"], self.t.bits())

    def survey(self) -> Function:
        """Gives each block's total rate and its turnover, and the state for the leap's sums.

        Turnover is the greatest share of a compartment that leaves or arrives in a day.
        """
        function, job = self.function, self.job
        with function.when(~self.earlier.is_finite()):
            self.program.emit_sums(job, job.vectors("lane_state"), self.rates_time)
        with job.each_block() as number:
            block = Block(self.program, job, number)
            block.find_rates(self.rates_time)
            total, fastest = function.variable(0.0), function.variable(0.0)
            for channel in block.channels():
                # Zero times a rate that is not finite is NaN, which then stays in the sum.
                share = select(block.can_fire(channel), 1.0, 0.0)
                total.value = total.value + abs(block.rates[channel.number]) * share
            leaving, entering = block.turnover()
            for row in block.compartments():
                y = block.y[row]
                outward = select(y > 0.0, leaving[row] * rough_reciprocal(y), 0.0)
                inward = entering[row] * rough_reciprocal(y + _FEW)
                fastest.value = larger(larger(outward, inward), fastest.value)
            found = block.stored("surveyed")
            found[0], found[1] = (select(block.real, each.value, 0.0) for each in (total, fastest))
            if self.program.sums:
                self._expect_rare_events(block)
        return function

    def _expect_rare_events(self, block: Block) -> None:
        rare, middles = self._partition(block), block.working(ByCompartment.MIDDLE)
        leaving, entering = block.turnover(lambda channel: rare[channel.number] > 0.0)
        for row in self.program.rows_in_sums if self.program.unrolled else block.compartments():
            y = block.y[row]
            # Nobody acts who is only expected. To make up for that, the last one never leaves.
            change = (entering[row] - select(y > 1.0, leaving[row], 0.0)) * (self.h * 0.5)
            whole = floor(larger(y + change, 0.0) + self._rounding(block, row))
            middles[row] = select(y > 0.0, whole, 0.0)

    def _partition(self, block: Block) -> Rows:
        """1 where a channel is rare. A move never is: its migrant would have to change lanes."""
        rare = block.temporary(ByChannel.RARE)
        for channel in block.channels():
            few = abs(block.rates[channel.number]) * self.h < _RARE
            rare[channel.number] = select(few & (block.integer(channel.move) < 0), 1.0, 0.0)
        return rare

    def _key(self, block: Block, salt: Val | int) -> Val:
        return mix(block.place_keys + self.moment, block.integer(salt))

    def _rounding(self, block: Block, row: Val | int) -> Val:
        """A uniform number. Predicted counts are whole, so that `I >= 1` holds of one case."""
        return uniform(self._key(block, row + 1))

    def take(self) -> Function:
        program, job = self.program, self.job
        first_row = ByCompartment.MIDDLE * len(program.model.compartments)
        expected = job.vectors("by_compartment").after(job["blocks"] * first_row)
        # Just after the start, which may be a moment at which a rate switches.
        program.emit_sums(job, expected, self.t + self.h * 1e-3)
        with job.each_block() as number:
            block = Block(program, job, number)
            block.find_rates(self.midpoint)
            rare = self._partition(block)
            self._take_rare_events(block, rare)
            middle = self._predict_middle(block, rare)
            self._extrapolate_sums(block)
            block.find_rates(self.midpoint, middle)
            self._draw_all(block, rare)
            if not program.tally_rows:
                block.summarise(self.end)
            block.save()
        if program.tally_rows:
            with job.each_block() as number:
                block = Block(program, job, number)
                immigrants = block.working(ByCompartment.IMMIGRANTS)
                for row in block.compartments():
                    block.y[row], immigrants[row] = block.y[row] + immigrants[row], 0.0
                block.summarise(self.end)
                block.save()
        return self.function

    def _take_rare_events(self, block: Block, rare: Rows) -> None:
        """Leaves the block's rates up to date."""
        function = self.function
        rows = (ByChannel.SPEEDS, ByChannel.DUE, ByChannel.WAITS)
        clocks = Clocks(block, *map(block.temporary, rows))
        for channel in block.channels():
            # Waits have no memory, so each leap draws its own, from the numbers of its draws.
            clocks.waits[channel.number] = exponential(self._key(block, channel.key))
        now = function.variable(self.t.spread(self.width))
        events = function.variable(function.integer(0))
        with function.repeat() as go_on_if:
            then = smaller(clocks.schedule(now.value, rare), self.end)
            go_on_if((then < self.end) & (events.value < _MOST_RARE_EVENTS))
            clocks.let_pass(then - now.value)
            now.value, events.value = then, events.value + 1
            fresh = exponential(self._key(block, events.value * -1))
            for row, fired in clocks.each_fired(clocks.fire(then)):
                clocks.waits[row] = select(fired, fresh, clocks.waits[row])
            block.summarise(then)
            block.find_rates(self.midpoint)

    def _predict_middle(self, block: Block, rare: Rows) -> Rows:
        h, middles = self.h, block.temporary(ByCompartment.MIDDLE)
        leaving, entering = block.turnover(lambda channel: rare[channel.number].equals(0.0))
        for row in block.compartments():
            y, lost = block.y[row], leaving[row] * h
            above, below = (y + entering[row] * (h * 0.5)) * y, lost * 0.5 + y
            # Newcomers cannot leave in this leap, so must not act for longer than they would stay.
            capped = above * lost > y * y * below
            middle = select(capped, y * y, above) / select(capped, lost, below)
            # A brief stay needs its fraction.
            whole = floor(middle + self._rounding(block, row + block.compartment_count))
            middles[row] = select(y > 0.0, select(lost < y * _BRIEF_STAY, whole, middle), 0.0)
        return middles

    def _extrapolate_sums(self, block: Block) -> None:
        """By half a leap, and by no more than half of a sum."""
        count = self.program.sum_rows
        sums, earlier = block.stored("sums"), block.stored("sums", count)
        share = self.h * 0.5 / (self.t - self.earlier)
        with self.function.loop(count) as row:
            now = sums[row]
            change, most = (now - earlier[row]) * share, abs(now) * 0.5
            change = select(share > 0.0, smaller(larger(change, -most), most), 0.0)
            sums[row], earlier[row] = now + change, now

    def _draw_all(self, block: Block, rare: Rows) -> None:
        function = self.function
        # `pool` is those yet to be given a fate; `gains` are held back until all have one.
        pool, _ = block.turnover(lambda channel: rare[channel.number].equals(0.0))
        gains = block.temporary(ByCompartment.GAINS)
        for row in block.compartments():
            pool[row], gains[row] = larger(block.y[row], pool[row] * self.h), 0.0
        means = block.temporary(ByChannel.MEANS)
        for row, *_ in block.channels():
            drawn = block.real & rare[row].equals(0.0)
            means[row] = select(drawn, block.rates[row] * self.h, 0.0)
        with block.indexable():
            for channel in block.channels(unrolled=False):
                expected = means[channel.number]
                with function.when(expected.differs(0.0)):
                    # The second turn is for a flow that runs backward somewhere.
                    turns = select((expected < 0.0).any(), function.integer(2), 1)
                    with function.loop(turns) as turn:
                        self._draw(block, channel, turn > 0, expected, pool, gains)
        for row in block.compartments():
            block.y[row] = block.y[row] + gains[row]

    def _draw(
        self, block: Block, channel: Channel, backward: Val, net: Val, pool: Rows, gains: Rows
    ) -> None:
        """Moves those who take the channel one way."""
        function, move = self.function, block.integer(channel.move)
        source = select(backward, channel.target, channel.source)
        target = select(backward, channel.source, channel.target)
        sign = select(backward, -1.0, 1.0)
        expected = larger(net * sign, 0.0)
        key = self._key(block, channel.key)
        trials, undecided = block.y.get(source, ENDLESS), pool.get(source, ENDLESS)
        probability = expected / larger(larger(undecided, expected), 1e-300)
        drawn = binomial(function, trials, probability, uniform(key))
        block.y.add(source, -drawn)
        pool.add(source, -expected)
        block.y.add(channel.counter, drawn * sign)
        gains.add(select(move < 0, target, -1), drawn)
        if self.program.tally_rows:
            with function.when((drawn > 0.0) & (move >= 0)):
                self._spread(block, move, target, drawn, key)

    def _spread(self, block: Block, move: Val, target: Val, migrants: Val, key: Val) -> None:
        """Shares migrants among links: a few one by one, a crowd link by link."""
        function, job = self.function, self.job
        row = target + ByCompartment.IMMIGRANTS * block.compartment_count
        immigrants = job.vectors("by_compartment").after(row * job["blocks"]).scalars()

        def deliver(slot: Val, count: Val | float) -> None:
            if job.lanes.threaded:  # Whole numbers have one sum, in any order.
                immigrants.after(slot).update_atomic("fadd", count)
            else:
                immigrants[slot] = immigrants[slot] + count

        start = job.integers("outgoing_start")
        first, stop = start[block.number], start[block.number + 1]
        crowd = migrants > (stop - first).to_float()
        with block.lanes(~crowd & (migrants > 0.0)) as lane:
            links, its_key = OutgoingLinks(job, move, block.number, lane), key.lane(lane)
            with function.loop(migrants.lane(lane).to_integer()) as migrant:
                deliver(links.choose(uniform(mix(its_key, migrant + 1))), 1.0)
        totals = job.vectors("link_totals").after(move * job["outgoing_columns"])
        left, before = function.variable(select(crowd, migrants, 0.0)), function.variable(0.0)
        with function.loop(stop, first, only_while=lambda: left.value > 0.0) as column:
            rest = larger(totals[stop - 1] - before.value, 1e-300)
            probability, before.value = (totals[column] - before.value) / rest, totals[column]
            drawn = binomial(
                function, left.value, probability, uniform(mix(key, column - first + 1))
            )
            left.value = left.value - drawn
            far = function.scalars(job["outgoing_far"], "i32").after(column * self.width)
            for each in range(self.width):
                deliver(far[each].convert("zext", "i64"), drawn.lane(each))
