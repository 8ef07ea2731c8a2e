"""With constant coefficients the prey settles at c1 / c2 = 1, so the predator lives only if a1 > 0.3."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from engine._core.monitor import Monitor
from engine._floquet.chart import stability_chart, with_chart_point
from engine._floquet.coexistence import coexistence_sentences
from engine._floquet.mutualist import preset_study
from engine._study.pages.floquet import ChartAxis, FloquetSettings
from engine._study.problem import build_problem

STEADY = {"a1_amplitude": 0}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, "coexist: from this start they settle on a cycle that repeats every 6.28"),
        ({**STEADY, "a1": 0.35}, "coexist: from this start they settle at steady levels"),
        ({**STEADY, "a1": 0.2}, "do not coexist from this start: the predator dies out."),
        ({**STEADY, "a1": 0.295}, "but the predator is still dwindling"),
        ({"x3(0)": 0}, "the predator is absent"),
        ({"x3(0)": 3.5, "x2(0)": 0.1}, "the prey falls below zero"),
        ({"x1(0)": -2}, "escapes to infinity at t = 0.38"),
    ],
)
def test_the_answer_follows_the_long_run(values, words):
    problem = build_problem(preset_study("mutualist-coexistence").with_values(values))
    assert words in coexistence_sentences(problem, Monitor())[0]


def test_a_deviation_that_fades_is_extinction_only_without_an_optimal_level():
    study = preset_study("ruiz-example-2")
    assert coexistence_sentences(build_problem(study), Monitor())[0].startswith("All three species coexist")
    bare = build_problem(study.with_values({"x1_optimum": 0, "x3_optimum": 0}))
    answer, reading = coexistence_sentences(bare, Monitor())
    assert "the mutualist dies out and the predator dies out" in answer and "optimal levels" in reading


def test_the_chart_tells_a_stable_orbit_without_the_predator_from_coexistence():
    axes = FloquetSettings("orbit", across=ChartAxis("a1", 0.1, 0.5), up=ChartAxis("b2", 0.4, 0.6), cells=8)
    study = replace(preset_study("mutualist-coexistence"), floquet=axes).with_values(STEADY)
    chart = stability_chart(build_problem(study), Monitor())
    assert chart.regions["stable"].all()
    assert (chart.lacks_a_species == (chart.across.centres(8) < 0.3)).all()


def test_a_period_of_zero_is_named():
    problem = build_problem(preset_study("mutualist-coexistence").with_values({"T": 0}))
    assert "T must be above 0" in coexistence_sentences(problem, Monitor())[0]


def test_the_prey_passes_zero_when_another_solver_says_so():
    def rates(t, x):
        x1, x2, x3 = x
        return (-0.5 + 0.3 * np.cos(t) + 0.2 * x2 - x1) * x1, x1 - x3 / 2 - x2**2 / 2, (x2 - 1) * x3 / 2

    solved = solve_ivp(rates, (0, 5), [1.2, 1, 1.4], "Radau", rtol=1e-10, events=lambda t, x: x[1])
    problem = build_problem(preset_study("mutualist-coexistence").with_values({"a1": -0.5}))
    answer, meaning = coexistence_sentences(problem, Monitor())
    assert f"the prey falls below zero at t = {solved.t_events[0][0]:.2f}" in answer and "b₂ x₃" in meaning


def test_a_negative_start_is_not_called_a_fall():
    problem = build_problem(preset_study("mutualist-coexistence").with_values({"x1(0)": -2}))
    (answer,) = coexistence_sentences(problem, Monitor())
    assert "the mutualist starts below zero" in answer


def test_a_partial_chart_shows_the_collapse_in_cells_still_to_come():
    study, partials = preset_study("mutualist-coexistence"), []
    study = replace(study, floquet=replace(study.floquet, cells=16, across=ChartAxis("a1", -1, -0.2)))
    monitor = Monitor().relay(
        lambda progress: partials.append(progress.partial and progress.partial.losses[1])
    )
    stability_chart(build_problem(study), monitor)
    assert next(where for where in partials if where is not None).sum() >= 64


def test_a_click_where_the_predator_dies_out_still_starts_with_predators():
    axes = FloquetSettings("orbit", across=ChartAxis("a1", 0.1, 0.5), up=ChartAxis("b2", 0.4, 0.6), cells=8)
    study = replace(preset_study("mutualist-coexistence"), floquet=axes).with_values(STEADY)
    chart = stability_chart(build_problem(study), Monitor())
    before, after = (build_problem(s).quantities for s in (study, with_chart_point(study, chart, 0.12, 0.5)))
    assert after["a1"].value == 0.125 and after["x3(0)"].value == before["x3(0)"].value > 0
