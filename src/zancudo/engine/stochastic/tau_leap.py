"""Many events in one step: tau-leaping with the rates expected at the step's middle.

All who leave a compartment are drawn together from those in it, so no count can go negative.
"""

from __future__ import annotations

from zancudo.engine.codegen.elementary import floor, rough_reciprocal
from zancudo.engine.codegen.values import Val, larger, select
from zancudo.engine.stochastic.reactions import Channel, OutgoingLinks, ReactionState
from zancudo.engine.stochastic.sampling import ENDLESS, binomial, mix, uniform

# Arrivals in an almost empty compartment are measured against this many, not against those in it.
_FEW = 10.0
# The share of a compartment that leaves in one leap, past which the leap cannot follow a stay.
_BRIEF_STAY = 0.5


class TauLeap:
    """Binomial tau-leaping, with midpoint propensities."""

    def __init__(self, reactions: ReactionState) -> None:
        self.reactions, self.function, self.context = (
            reactions,
            reactions.function,
            reactions.context,
        )
        # `pool` is those yet to be given a fate; `gains` are held back until all have one.
        self.middle, self.pool, self.gains = (self.context.work_array() for _ in range(3))

    def turnover(self) -> Val:
        """The greatest share of a compartment that leaves or arrives in a day."""
        reactions, context, function = self.reactions, self.context, self.function
        fastest = function.variable(0.0)
        with (
            function.loop(reactions.job["compartments"]) as row,
            function.loop(context.blocks) as block,
        ):
            e = row * context.blocks + block
            y = context.y[e]
            leaving = select(y > 0.0, reactions.leaving[e] * rough_reciprocal(y), 0.0)
            entering = reactions.entering[e] * rough_reciprocal(y + _FEW)
            turnover = select(reactions.real(block), larger(leaving, entering), 0.0)
            fastest.value = larger(turnover, fastest.value)
        return fastest.value.over_lanes().lane(0)

    def take(self, t: Val, h: Val) -> None:
        reactions, context, function = self.reactions, self.context, self.function
        self._predict_middle(t, h)
        context.rates(t + h * 0.5, self.middle, reactions.rates)
        with function.loop(context.compartments_size) as e:
            self.pool[e] = larger(context.y[e], reactions.leaving[e] * h)
            self.gains[e] = 0.0
        with reactions.each_channel() as channel:
            moment = mix(channel.key, t.bits())
            # The second turn is for a flow that runs backward somewhere, and is seldom taken.
            turns = function.variable(function.integer(1))
            with function.loop(2, only_while=lambda: turns.value > 0) as turn:
                backward = self._draw(channel, turn > 0, moment, h)
                turns.value = select(backward, 1, turn * 0)
        with function.loop(context.compartments_size) as e:
            context.y[e] = context.y[e] + self.gains[e]

    def _predict_middle(self, t: Val, h: Val) -> None:
        reactions, context, function = self.reactions, self.context, self.function
        with (
            function.loop(reactions.job["compartments"]) as row,
            function.loop(context.blocks) as block,
        ):
            e = row * context.blocks + block
            y = context.y[e]
            share = reactions.leaving[e] * h / y
            middle = (y + reactions.entering[e] * (h * 0.5)) / (share * 0.5 + 1.0)
            # Newcomers cannot leave in this leap, so must not act for longer than they would stay.
            middle = select(middle * share > y, y / share, middle)
            # Whole, so that `I >= 1` holds of one case; but a brief stay needs its fraction.
            key = mix(reactions.place_keys[block], mix(mix(reactions.run_key, row), t.bits()))
            middle = select(share < _BRIEF_STAY, floor(middle + uniform(key)), middle)
            self.middle[e] = select(y > 0.0, middle, 0.0)

    def _draw(self, channel: Channel, backward: Val, moment: Val, h: Val) -> Val:
        """Moves those who take the channel one way. Says whether any rate points the other way."""
        reactions, context, function = self.reactions, self.context, self.function
        source = select(backward, channel.target, channel.source)
        target = select(backward, channel.source, channel.target)
        sign = select(backward, -1.0, 1.0)
        counts, pools = reactions.row(context.y, source), reactions.row(self.pool, source)
        opposed = function.variable(0.0)
        with function.loop(context.blocks) as block:
            rate = select(
                reactions.real(block), reactions.row(reactions.rates, channel.number)[block], 0.0
            )
            opposed.value = larger(-rate * sign, opposed.value)
            expected = larger(rate * (sign * h), 0.0)
            with function.when(expected > 0.0):
                key = mix(reactions.place_keys[block], moment)
                trials = select(source < 0, ENDLESS, counts[block])
                pool = select(source < 0, ENDLESS, pools[block])
                probability = expected / larger(larger(pool, expected), 1e-300)
                drawn = binomial(function, trials, probability, uniform(key))
                with function.when(source >= 0):
                    counts[block], pools[block] = trials - drawn, pool - expected
                with function.when(drawn > 0.0):
                    self._deliver(channel, target, block, drawn, sign, key)
        return (opposed.value > 0.0).any()

    def _deliver(
        self, channel: Channel, target: Val, block: Val, drawn: Val, sign: Val, key: Val
    ) -> None:
        reactions, function = self.reactions, self.function
        with function.when(channel.counter >= 0):
            counter = reactions.row(self.context.y, channel.counter)
            counter[block] = counter[block] + drawn * sign
        with function.when((target >= 0) & (channel.move < 0)):
            gains = reactions.row(self.gains, target)
            gains[block] = gains[block] + drawn
        with function.when(channel.move >= 0):
            self._spread(channel, block, drawn, key)

    def _spread(self, channel: Channel, block: Val, migrants: Val, key: Val) -> None:
        """Shares migrants among links: a few one by one, a crowd link by link."""
        reactions, function, job = self.reactions, self.function, self.reactions.job
        gains = reactions.row(self.gains, channel.target).scalars()
        start = job.integers("outgoing_start")
        first, stop = start[block], start[block + 1]
        crowd = migrants > (stop - first).to_float()
        with function.loop(reactions.width) as lane:
            links = OutgoingLinks(reactions, channel.move, block * reactions.width + lane)
            with function.loop(select(crowd, 0.0, migrants).lane(lane).to_integer()) as migrant:
                slot = links.choose(uniform(mix(key.lane(lane), migrant + 1)))
                gains[slot] = gains[slot] + 1.0
        totals = job.vectors("link_totals").after(channel.move * job["outgoing_columns"])
        left, before = function.variable(select(crowd, migrants, 0.0)), function.variable(0.0)
        with function.loop(stop, first, only_while=lambda: left.value > 0.0) as column:
            rest = larger(totals[stop - 1] - before.value, 1e-300)
            probability, before.value = (totals[column] - before.value) / rest, totals[column]
            drawn = binomial(
                function, left.value, probability, uniform(mix(key, column - first + 1))
            )
            left.value = left.value - drawn
            far = function.scalars(job["outgoing_far"], "i32").after(column * reactions.width)
            for each in range(reactions.width):
                slot = far[each].convert("zext", "i64")
                gains[slot] = gains[slot] + drawn.lane(each)
