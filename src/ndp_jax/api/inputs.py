"""Reading and checking all that `solve` and `sweep` are given, before JAX is loaded."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ndp_jax.api.options import SearchOptions
from ndp_jax.io.cities import find_city
from ndp_jax.io.files import refuse_taken
from ndp_jax.io.policies import read_weights
from ndp_jax.io.routes import one_set
from ndp_jax.model.city import City
from ndp_jax.model.impossible import check_possible, check_streets, free_part
from ndp_jax.model.limits import Limits
from ndp_jax.model.options import RuleOptions
from ndp_jax.model.rules import Lines, Rules, settle_rules
from ndp_jax.search import METHODS


@dataclass(frozen=True)
class Inputs:
    options: SearchOptions
    city: City
    rules: Rules
    limits: Limits
    start: Lines
    """Without the kept lines. Empty if there is none."""
    weights: dict[str, np.ndarray] | None
    """The policy's, if the run uses one."""


def read_inputs(options: SearchOptions, files: Sequence[str]) -> Inputs:
    """The time limit begins here. `files` are those that the run will write."""
    iterations, seconds = options.iterations, options.time_limit
    limits = Limits(iterations and int(iterations), seconds and float(seconds))
    city = find_city(options.city, options)
    start = one_set(city, options.start, "--start", options).routes
    check_streets(city, "--keep", kept := one_set(city, options.keep, "--keep", options).routes)
    rules = settle_rules(city, options.chosen(RuleOptions), start, kept, tell=True)
    check_possible(city, rules)
    start = start and [*map(list, free_part(city, rules, start))]
    needs_policy = options.policy or METHODS[options.method].policy == "needed"
    weights = read_weights(options.policy) if needs_policy else None
    # Of several hosts only the first writes, so they have to ask it.
    if options.out and not (options.overwrite or options.resume or os.getenv("NDP_COORDINATOR")):
        refuse_taken(Path(options.out), [] if Path(options.out, "checkpoint").exists() else files)
    return Inputs(options, city, rules, limits, start, weights)
