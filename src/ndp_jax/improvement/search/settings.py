"""The numbers that tune the search. Costs are shares of today's score."""

from typing import NamedTuple

PROPOSALS = 200
"""In one step of a chain."""


class Ramp(NamedTuple):
    """From the start of a round of cooling to its end, by equal factors."""

    start: float
    end: float


class Curve(NamedTuple):
    """Straight between its points."""

    at: tuple[float, ...]
    values: tuple[float, ...]


class Cooling(NamedTuple):
    """Temperatures, the charge for a part and the error margin are divided by the number of
    lines."""

    cooled: Curve = Curve((0, 0.75, 1), (0.18, 0.62, 1))
    """How far a round has cooled, by its share done.

    Ways and headways set while it is still warm, so that part is slow. The rest only settles the
    minutes.
    """
    temperature: Ramp = Ramp(0.014, 0.0012)
    quench: Curve = Curve((0.8, 1), (1, 0.1))
    """A factor on the temperature."""
    shift_temperature: float = 0.5
    """Another, for a move of minutes alone. Small ones would be taken often, and each that is taken
    costs a whole score."""
    swap_temperature: Ramp = Ramp(0.04, 0.0012)
    """Higher, since the lines that a swap brings in are not yet timed to the others."""
    swaps: Ramp = Ramp(0.45, 0.03)
    """Their share of the proposals."""
    part: float = 0.007
    """What an edit of a way must gain, to be kept."""
    headway_part: float = 0.25
    shift_part: float = 0.06
    """The shares of that for a headway or a removal, and for the shift of one direction."""
    charged: Curve = Curve((0.3, 0.65), (0.3, 1))
    """The share of it that is asked, if many lines may change: their parts only gain together."""
    error_margin: float = 0.007
    """Of a move's score, while as much of the day is unseen as seen."""
    relative_margin: float = 0.12
    """A share of the estimate, which adds to that."""
    uneven_margin: float = 8
    """A factor on it, for a move that differs through the day."""


class Pricing(NamedTuple):
    """Overspending is a share of the budget."""

    usual: float = 0.25
    highest: float = 3
    step: float = 0.02
    """Prices of all the bus-hours of the budget, and the most by which a step changes one."""
    squared: Ramp = Ramp(0.6, 5.0)
    """Of the square of the overspending."""
    wall: float = 3.0
    wall_power: float = 12
    """A steep wall at the budget, which comes only late: until then a cut may follow what it pays
    for."""
    bus: Ramp = Ramp(0.01, 0.4)
    """For the share of buses too many."""
    breach: Ramp = Ramp(0.004, 0.2)
    """For each breach of a standard that a resumed design begins with, divided by the lines."""
    stricter: float = 1.6
    strictest: float = 1e4
    """Penalties rise by the first factor in each step, until the budget is kept."""
    strict_from: tuple[float, float] = 0.3, 0.8
    last_steps: int = 10
    """They do once a round has cooled so far, without and with a plan that keeps it, and in its
    last steps."""
    spare_work: float = 1.1
    """How much more than today a bus is taken to be able to run, where buses limit the
    bus-hours."""


class Rounds(NamedTuple):
    few: int = 5
    """For up to so many lines, there are many short rounds.

    For more, which ways a round settles on is largely luck, and heating them again loses more than
    a round wins back.
    """
    moves: tuple[int, int, int] = 1500, 100, 1200
    """In a round: for each line that may change, each to choose from, and each that may be
    retimed."""
    longer_for_many: float = 4
    """A factor on those."""
    afresh: float = 0.5
    """The share of the rounds for few lines that begin from today."""
    afresh_until: float = 0.5
    first_ends: float = 0.88
    """For many lines, rounds begin from today: as many as end by the first share of the run, or one
    that ends by the second. Later ones are half as long, and only warm."""
    warm_for_few: Ramp = Ramp(0.2, 0.7)
    warm_for_many: Ramp = Ramp(0.55, 0.72)
    """How far through the schedule a round may begin that goes on from the best design."""


class Proposing(NamedTuple):
    most_lines: int = 3
    """That one proposal moves."""
    another: float = 0.22
    another_after_a_shift: float = 0.06
    """The chance of one more move."""
    to_the_partner: float = 0.7
    """That it is on the line whose stops the last move took over."""
    make_way: float = 0.05
    """That a line is restored, so that another may change."""
    takeover: float = 0.03
    """That a line is removed, and another is edited to serve its stops."""
    unchanged: float = 0.4
    removed: float = 0.25
    """The weight of all unchanged lines beside all changed ones, and of a removed line beside
    another."""
    tournament: int = 16
    """An edit is drawn from so many, by their weights."""
    first_weight: float = 0.3
    least_weight: float = 0.003
    scored_weight: float = 0.03
    """Those of an edit that a standard always refuses, and of one that is merely bad."""
    memory: float = 0.6
    near: float = 4
    """An edit's weight keeps that share of itself, and gains if it fails by under so many
    temperatures."""
    most_mends: int = 3
    longest_mend: int = 75
    """For one proposal, and the minutes by which one may lengthen a line's day."""
    shorten: float = 0.15
    """The chance that a move drops what mending has added to its line, and mends anew."""
    probe: float = 0.05
    """The share of the moves that a standard refuses which are scored anyway, to report on them."""


class Surveying(NamedTuple):
    share: float = 0.25
    steps: int = 6
    """It ends after this share of the run, or after so many steps for each line."""
    from_scratch: Ramp = Ramp(0.9, 0.2)
    """The share of proposals that vary no candidate."""
    takeover: float = 0.1
    """The share of those that remove a line, and edit another to serve its stops."""
    patience: int = 20
    """After so many tries, a candidate is varied half as often."""
    least_worth: float = 0.3
    """The share of a line's price that a candidate must be worth."""
    price_margin: float = 0.25
    """The share by which the price of the bus-hours may be wrong."""


class Swapping(NamedTuple):
    shortlist: int = 96
    restored: tuple[float, ...] = 3, 4, 4, 1.5
    """The odds of restoring no line, one, two and three. The first only while more may change."""
    one_more: tuple[float, float] = 0.6, 0.3
    """The chance that a line more is changed than is restored: after at most one, and after
    several."""
    most_taken: int = 3
    strangers: float = 0.15
    """The weight of a line that shares no stop with the first, to be restored with it."""
    luck: float = 0.6
    """How much chance decides between candidates, as a share of the `breadth`."""


COOLING, PRICING, ROUNDS = Cooling(), Pricing(), Rounds()
PROPOSING, SURVEYING, SWAPPING = Proposing(), Surveying(), Swapping()
