"""Phase portraits, with a point at each whole period."""

from contextlib import suppress
from itertools import combinations

import numpy as np

from engine._core.errors import EpiloomError
from engine._core.monitor import Monitor
from engine._core.numbers import Floats, format_number
from engine._core.table import Table
from engine._figures.description import Axis, Figure, Line, Mark, Panel, Points
from engine._figures.findings import Findings
from engine._figures.palette import BLUE, GREEN, INK, VERMILION
from engine._floquet.factors import path_through
from engine._floquet.orbit import find_orbit
from engine._floquet.periodic import Periodic, periodic_system
from engine._model.calculus import evaluate
from engine._model.display import pretty_name
from engine._results.data_side import state_label
from engine._study.problem import Problem

_LEAST_POINTS, _MOST_POINTS, _MOST_PERIODS = 2400, 20_000, 1000


def portrait_pairs(problem: Problem) -> list[tuple[int, int]]:
    """The pair that the user chose, or else all the pairs of the first three states."""
    states, chosen = list(problem.model.states), problem.study.floquet.portrait
    if len(chosen) == 2 and set(chosen) <= set(states):
        return [(states.index(chosen[0]), states.index(chosen[1]))]
    return list(combinations(range(min(max(len(states), 2), 3)), 2))


def portrait_findings(problem: Problem, monitor: Monitor) -> Findings:
    """A single state is drawn against its own rate."""
    system, settings = periodic_system(problem), problem.study.floquet
    period = system.period
    periods = min(max(problem.horizon / period, 1.0), _MOST_PERIODS)
    each = int(min(max(_LEAST_POINTS / periods, 100), _MOST_POINTS / periods))
    times = np.arange(int(periods * each + 1e-6) + 1) / each * period
    states, failure = system.run(times, monitor)
    run, orbit = _coordinates(system, times, states), None
    if settings.about == "orbit":
        with suppress(EpiloomError):  # The multipliers' page says why there is none.
            one = np.linspace(0, period, 400)
            orbit = _coordinates(
                system, one, path_through(system, find_orbit(system, monitor), one, monitor).T
            )
    labels = [state_label(problem.model, name) for name in system.states] + [
        f"d{pretty_name(system.states[0])}/dt"
    ]
    if settings.totals:
        for row, name in enumerate(system.states):
            labels[row] += ", total" if system.values.get(f"{name}_optimum") else ""
    panels = []
    for i, j in portrait_pairs(problem):
        marks: list[Mark] = [Line(run[i], run[j], width=1.0, label="Trajectory", colour=BLUE)]
        if orbit is not None:
            marks.append(Line(orbit[i], orbit[j], label="Periodic orbit", colour=GREEN))
        marks.append(Points(run[i, ::each], run[j, ::each], label="Once per period", colour=VERMILION))
        marks.append(Points(run[i, :1], run[j, :1], "ring", 11.0, label="Start", colour=INK))
        panels.append(Panel(marks, Axis(labels[i]), Axis(labels[j])))
    beats = np.vstack([times, run[: len(states)]]).T[::each]
    return Findings(
        sentences=(
            f"The points are one period ({format_number(period, 5)}) apart. They gather in one place if "
            "the run nears a cycle of that period, and in several if the cycle takes several periods.",
        ),
        warnings=(*([failure.message()] if failure else []), *system.warnings),
        tables=(Table("Once per period", ("t", *system.states), beats[np.isfinite(beats[:, 1])].tolist()),),
        figures=(
            Figure(f"Phase portrait {' '.join(settings.portrait)}".strip(), panels, columns=len(panels)),
        ),
    )


def _coordinates(system: Periodic, times: Floats, states: Floats) -> Floats:
    if len(states) == 1:
        rate = evaluate(system.model.rates[system.states[0]], system.known(times, states))
        return np.vstack([states, rate + np.zeros(len(times))])
    if system.problem.study.floquet.totals:
        return states + np.array([[system.values.get(f"{name}_optimum", 0.0)] for name in system.states])
    return states
