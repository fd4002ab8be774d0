"""The one loop that runs any search, or training, in compiled chunks."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from time import monotonic as now
from typing import Any, Literal, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from ndp_jax.errors import InputError
from ndp_jax.runtime.checkpoints import Checkpoints, Notes, Saved, fill
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.hosts import from_each, is_alone, is_first, noticing_loss, on_first
from ndp_jax.runtime.limits import Limits
from ndp_jax.runtime.progress import progress_bar
from ndp_jax.runtime.searches import leap
from ndp_jax.runtime.signals import catch_interrupt

CHUNK_SECONDS = 0.25
CHECKPOINT_SECONDS = 10.0


class Search(Protocol):
    """A pytree of settings with two pure methods.

    If the state has a `progress` field, the driver raises it from 0 to 1 over the run. If
    the search has a true `small_steps`, it is compiled as suits many tiny operations.
    """

    def init(self, key: PRNGKeyArray, problem: Any) -> Any: ...
    def step(self, state: Any, problem: Any) -> Any: ...


class Review(NamedTuple):
    """Work on the host that may correct the state, after every so many steps."""

    steps: int
    correct: Callable[[Any], Any]


@dataclass
class Run:
    state: Any
    steps: int = 0
    progress: float = 0.0
    history: list[tuple[float, int, float]] = field(default_factory=list)
    """Seconds of search, steps and cost, whenever the cost changed."""
    seconds: float = 0.0
    """Spent searching, without compiling."""
    stopped_by: Literal["iterations", "time limit", "interrupt"] = "iterations"

    def notes(self) -> Notes:
        return Notes(
            steps=self.steps, progress=self.progress, history=self.history, seconds=self.seconds
        )


def _init(search: Search, key: PRNGKeyArray, problem: Any) -> Any:
    return search.init(key, problem)


def advance(
    search: Search, state: Any, problem: Any, span: Int[Array, " 2"], pace: Float[Array, " 3"]
) -> Any:
    """Run the steps in `span`.

    `pace` is the progress that each step makes towards the step limit, then the progress by
    the clock so far, and per step. Only the first depends on nothing but the step's number.
    """

    def progress(turn: Int[Array, ""]) -> Float[Array, ""]:
        return jnp.minimum(jnp.maximum((span[0] + turn) * pace[0], pace[1] + turn * pace[2]), 1)

    return leap(search, state, problem, span[1] - span[0], progress)


def _begin(
    search: Search,
    key: PRNGKeyArray,
    problem: Any,
    devices: Devices,
    saved: Saved | None,
    on_compiling: Callable[[], object],
) -> tuple[Run, Callable[..., Any]]:
    """Make or restore the state while another thread compiles `advance`."""
    init = devices.jit(_init, once=True).trace(search, key, problem)
    shapes = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=devices.everywhere), init.out_info
    )
    with ThreadPoolExecutor(1) as pool:
        if saved is None:
            begin = pool.submit(lambda: init.lower().compile())
            state = (
                pool.submit(lambda: begin.result()(search, key, problem)) if is_alone() else None
            )
        else:
            try:
                state = pool.submit(devices.put, fill(shapes, saved.arrays))
            except ValueError as error:
                raise InputError(f"the checkpoint does not fit this run: {error}") from None
        chunk = np.zeros(2, np.int32), np.zeros(3, np.float32)
        loop = devices.jit(advance, small_steps=getattr(search, "small_steps", False))
        lowered = loop.lower(search, shapes, problem, *chunk)
        on_compiling()
        compiled = lowered.compile()
        if state is None:
            # A host with a warm cache is here long before the others. In a program's first
            # message it would give up on them; in this one it waits.
            begin.result()
            from_each(0)
            state = pool.submit(begin.result(), search, key, problem)
        begun = jax.block_until_ready(state.result())
    return Run(begun, **saved.notes) if saved else Run(begun), compiled


def drive(
    search: Search,
    key: PRNGKeyArray,
    problem: Any,
    *,
    devices: Devices,
    limits: Limits,
    cost: Callable[[Any], float] = lambda state: float(np.mean(np.asarray(state.best.score.cost))),
    label: str = "",
    checkpoints: Checkpoints | None = None,
    on_compiling: Callable[[], object] = lambda: None,
    reserve: Callable[[], float] = lambda: 0,
    review: Review | None = None,
) -> Run:
    """Run at least one step, until a limit or Ctrl-C. With a `label`, show progress and `cost`.

    `on_compiling` is called once tracing is over, and other threads may have Python to themselves.
    `reserve` is called once compiling is over, for more seconds to keep back from the limit.
    """
    bar = progress_bar(label, bool(label) and is_first())
    with noticing_loss(), catch_interrupt() as interrupted, bar as show:
        search, key, problem = devices.put((search, key, problem))
        saved = checkpoints.saved if checkpoints else None
        run, compiled = _begin(search, key, problem, devices, saved, on_compiling)
        last_step, deadline = limits.steps, limits.deadline - reserve()
        began = moment = saved_at = now()
        whole = max(deadline - began, limits.least_seconds, 1e-9)
        # A resumed run gets the share of the time that its schedule has left.
        resumed_at = run.progress if math.isfinite(whole) else 0.0
        count, per_step = 1, 0.0
        while run.steps < last_step:
            by_clock = resumed_at + (moment - began) / whole
            # Hosts must run the same chunks, so all go by the first one's clock.
            plans = from_each(interrupted(), by_clock, per_step / whole, count)
            _, by_clock, clock_step, count = plans[0].tolist()
            if run.steps and (plans[:, 0].any() or by_clock + clock_step / 2 >= 1):
                run.stopped_by = "interrupt" if plans[:, 0].any() else "time limit"
                break
            to_review = review.steps - run.steps % review.steps if review else math.inf
            count = int(min(count, last_step - run.steps, to_review))
            span = np.array([run.steps, run.steps + count], np.int32)
            pace = np.array([1 / last_step, by_clock, clock_step], np.float32)
            run.state = jax.block_until_ready(compiled(search, run.state, problem, span, pace))
            took = now() - moment
            run.steps, run.seconds, per_step = run.steps + count, run.seconds + took, took / count
            run.progress = min(1, max(run.steps / last_step, by_clock + took / whole))
            if review and count == to_review:
                run.state = devices.put(review.correct(run.state))
            figure = cost(run.state)
            if not run.history or figure != run.history[-1][2]:
                run.history.append((round(run.seconds, 3), run.steps, figure))
            show(run.progress, f"cost {figure:.4f}")
            if checkpoints and is_first() and now() - saved_at >= CHECKPOINT_SECONDS:
                checkpoints.save(run.steps, run.state, run.notes())
                saved_at = now()
            moment = now()
            left = (1 - resumed_at) * whole - (moment - began)
            count = max(1, min(4 * count, int(min(CHUNK_SECONDS, left) / per_step)))
        if checkpoints and run.stopped_by == "interrupt":
            on_first(lambda: checkpoints.save(run.steps, run.state, run.notes()))
        return run
