"""One event at a time, by Anderson's modified next reaction method (2007).

Each channel at each place has a clock that runs at its rate, and fires when its wait is used up.
Its waits are its own, so a change elsewhere in a scenario does not reshuffle them.
"""

from __future__ import annotations

import math

from zancudo.engine.chance.board import Channel, OutgoingLinks, ReactionState
from zancudo.engine.chance.keys import mix, uniform
from zancudo.engine.codegen.elementary import log
from zancudo.engine.codegen.values import Val, gathered, larger, select


class NextReaction:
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
