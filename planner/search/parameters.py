"""Set the default search's tuning parameters. One set serves every problem.

A `_rate` is a probability. The groups are compiled in as constants, so an edit here recompiles the
search, and changes its seeded answers.
"""

from __future__ import annotations

from typing import NamedTuple


class StageParameters(NamedTuple):
    """These parameters divide the budget. Each `_end` is the share spent when a stage ends."""

    probe_end: float = 0.02
    explore_end: float = 0.25
    anneal_end: float = 0.6
    recombine_end: float = 0.92
    refine_end: float = 0.97
    """Under makespan, the rest shortens the routes of the vehicles that do not end last."""
    chains: int = 2
    """Without a time limit this many chains run, so the answer does not depend on the cores."""
    elite_size: int = 16
    """This many good plans are kept, as starts for the chains and donors for crossover."""
    round_iterations_per_visit: int = 22
    """A short round of annealing has about this many iterations for each visit of the plan."""
    most_rounds: int = 48
    """A stage has at most this many rounds."""


class CoolingParameters(NamedTuple):
    """A chain cools between two of these temperatures, in shares of the mean cost of a visit."""

    hot: float = 0.5
    warm: float = 0.25
    mild: float = 0.05
    cool: float = 0.03
    cold: float = 0.015
    frozen: float = 0.005
    iterations_per_update: int = 16
    """The temperature and the penalties in force are set anew after this many iterations."""


class PenaltyParameters(NamedTuple):
    """These parameters adapt the penalties on overtime and overload, relative to a plan's costs."""

    initial: float = 10.0
    """Each penalty has this value when a chain restarts."""
    increase: float = 1.004
    """A penalty is multiplied by this after an iteration that ends beyond its limit."""
    decrease: float = 0.998
    """A penalty is multiplied by this after an iteration that ends within its limit.

    The increase and the decrease balance when a third of the iterations end beyond it.
    """
    least: float = 0.1
    """A penalty is held at or above this."""
    last_cap: float = 1e5
    """The cap on a penalty rises from `initial` to this as a chain cools."""
    first_short_cap: float = 0.5
    last_short_cap: float = 1e3
    """While the limits put a quota out of reach, the cap rises from `first_short_cap` to this."""
    deadline_margin: float = 0.7
    """The deadline lies this share of the best makespan before it, for each unit of temperature."""
    duration_cost: float = 0.03
    """Under makespan, a unit of duration costs this. A higher cost would keep far vehicles idle."""


class RuinParameters(NamedTuple):
    """These parameters set how an iteration ruins the plan."""

    fewest_removed: float = 1.5
    most_removed: int = 20
    """The number of visits removed is log-uniform, so small and large changes get equal time."""
    split_rate: float = 0.3
    """This share of the strings leave some visits standing in their middle."""
    tabu_rate: float = 0.5
    """This often, the stop at the centre of the removal is discouraged from coming back."""
    perturbation_rate: float = 0.05
    """This often, whole trips or long segments are rearranged before the strings are removed."""
    new_trip_rate: float = 0.1
    """This often, a removed stop is given a trip of its own."""
    forced_visit_rate: float = 0.2
    """This often, a random stop is visited whatever it covers."""
    near_rate: float = 0.7
    """This share of the forced visits lie near the plan, and the others anywhere."""
    overcover_rate: float = 0.2
    """Given a choice of targets, this share of the iterations add visits and remove none first."""
    most_extra_visits: int = 20
    """An iteration that overcovers adds a log-uniform number of visits, of up to this many."""
    crossover_rate: float = 0.5
    """In a stage that has donors, this share of the other iterations try crossover."""
    longest_donor_segment: float = 100.0
    """The least length of a donor's segment is log-uniform up to this many stops."""
    donor_lookahead: int = 60
    """Crossover looks this many stops along a donor for a leg that the plan lacks."""


class PerturbationParameters(NamedTuple):
    """These parameters set how a perturbation of whole trips or long segments is drawn."""

    swap_trips_rate: float = 0.2
    """This often, two trips swap their stops. Any other perturbation acts between two visits."""
    near_rate: float = 0.9
    """The second visit lies near the first if the draw that ruled out a swap is below this."""
    near_visits: int = 10
    """A near second visit is drawn from this many."""
    from_start_rate: float = 0.1
    """This often a segment is extended to the start of its trip, and as often to its end."""
    reverse_rate: float = 0.3
    """This often a segment that changes place is reversed as well."""


class RecreateParameters(NamedTuple):
    """These parameters set how stops are chosen and inserted."""

    patience: int = 2
    """Recreating ends after this many random targets in a row could not be covered."""
    first_patience: int = 300
    """This number replaces `patience` while a chain's first plan is built."""
    by_demand_rate: float = 0.25
    """This share of the iterations put the removed stops back in order of falling demand."""
    by_distance_rate: float = 0.3
    """This share order them by their distance from a start, and the rest at random."""
    nearest_first_rate: float = 0.1
    """This share, a part of the one above, take the nearest first instead of the farthest."""
    most_candidates: int = 24
    """At most this many of the stops that cover a target are priced."""
    least_gain_share: float = 0.25
    """A candidate is skipped if its gain is below this share of the best one, times the noise."""
    cost_only_rate: float = 0.1
    """This share of the iterations rank candidates by cost alone, and not by cost over gain."""
    squared_gain_rate: float = 0.3
    """This share of the iterations rank candidates by cost over the square of gain."""
    base_cost: float = 0.01
    """An insertion costs this share of a mean visit more, so that gain counts among free stops."""
    tabu_gain_share: float = 1e-3
    """The gain of the tabu stop is multiplied by this, if it is not the only candidate."""
    most_penalty_factor: float = 3.0
    """While inserting, the penalties are multiplied by a log-uniform factor of up to this."""
    most_rivals: int = 6
    """Given a choice of targets, up to this many others compete with the one to be covered."""
    rival_near_latest_rate: float = 0.45
    """This share of the rivals are sought near the latest insertion."""
    rival_near_any_rate: float = 0.25
    """This share of the rivals are sought near a random visit, and the rest anywhere."""
    near_visits: int = 6
    """The positions tried for a stop are those on either side of this many near visits."""
    most_ruined_legs: int = 6
    """This many of the legs that the ruin left are tried too, however far their ends are."""
    random_probe_rate: float = 0.3
    """This often, positions are listed near a random candidate and not the one of most gain."""
    shortlist: int = 3
    """Among more than two candidates, only this many positions are priced for each."""
    blink_rate: float = 0.01
    """This often a position is overlooked (the blinks of Christiaens and Vanden Berghe, 2020)."""


class LocalSearchParameters(NamedTuple):
    """These parameters set how a recreated plan is improved."""

    promising_margin: float = 1.0
    """A plan within this many mean visits of being accepted is always improved."""
    unpromising_replace_rate: float = 0.1
    """This often, a plan beyond that margin has its stops replaced all the same."""
    unpromising_reorder_rate: float = 0.5
    """This often, a plan beyond that margin has its order improved all the same."""
    overlapping_visits: int = 7
    """This many visits near each new one are tested for being redundant."""
    far_drop_candidates: int = 500
    """After overcovering, up to this many visits anywhere are tested as well."""
    latency_keep_rate: float = 0.5
    """Under latency, a redundant stop is kept this often: it may be the first to see a target."""
    depth: int = 4
    """A Lin-Kernighan move replaces at most this many legs."""
    latency_depth: int = 3
    """Under latency, a move replaces at most this many legs.

    Most shorter orders are then no better, and it takes a walk along each to tell.
    """
    breadths: tuple[int, int, int] = (8, 5, 4)
    """At each depth, a loose end looks among this many near visits, itself included.

    Between clusters nearly every join looks gainful, so equal breadths would try thousands of ways.
    """


class NeighbourhoodParameters(NamedTuple):
    """These parameters size the cells through which near stops are found."""

    cells_per_visit: int = 8
    """The stops are binned into this many cells for each visit that a plan is expected to make."""
    listed_cells: int = 96
    """Each cell lists this many of its nearest cells."""
    near_cells: int = 12
    """A random stop near another is drawn from this many cells."""


STAGES = StageParameters()
COOLING = CoolingParameters()
PENALTY = PenaltyParameters()
RUIN = RuinParameters()
PERTURBATION = PerturbationParameters()
RECREATE = RecreateParameters()
LOCAL_SEARCH = LocalSearchParameters()
NEIGHBOURHOOD = NeighbourhoodParameters()
