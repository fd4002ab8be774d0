"""`compare`."""

from typing import TYPE_CHECKING

from ndp_jax.declaring import takes
from ndp_jax.io.files import holding_out
from ndp_jax.options.comparing import CompareOptions
from ndp_jax.planning.comparing import read_question

if TYPE_CHECKING:
    from ndp_jax.planning.answering import Compared


@takes(CompareOptions)
@holding_out
def compare(options: CompareOptions) -> "Compared":
    """Score an imported city's timetable on the clock, and set `others` beside it.

    Nothing is written unless `out` is given.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    question = read_question(options)

    # Only sound input waits for JAX.
    from ndp_jax.analysis.clock import ClockRouter
    from ndp_jax.analysis.timetables import TimetableEvaluator
    from ndp_jax.planning.answering import conclude_comparison, write_comparison
    from ndp_jax.runtime.devices import working_on

    city, today = question.city, question.today
    with working_on():
        evaluator = TimetableEvaluator(
            ClockRouter(city, today, options, question.profile), question.residents
        )
        scored = [evaluator.evaluate("today", today)]
        scored += [
            evaluator.evaluate(x.name, x.timetable, x.words, x.notes) for x in question.others
        ]
    compared = conclude_comparison(question, options, scored)
    if options.out:
        write_comparison(question, scored, compared)
    return compared
