"""A sensible first study for new data or a preset, which the user can then correct."""

import math
from dataclasses import replace

import numpy as np

from engine._core.errors import EpiloomError
from engine._forecast.settings import ForecastSettings
from engine._model.expression import names_in, signed_terms
from engine._model.infection import find_infection
from engine._model.model import Model, start_name
from engine._model.tokens import quoted
from engine._series.dataset import Dataset
from engine._series.roles import role_of
from engine._study.carry import carried_over
from engine._study.checks import POPULATION
from engine._study.columns import overlooked_columns, propose_observations
from engine._study.deaths import find_deaths
from engine._study.observe import Observed, flows_in, late_starts, model_side, observe
from engine._study.problem import build_problem
from engine._study.series import data_series
from engine._study.study import LikelihoodName, Observation, Study


def with_data(study: Study, data: Dataset, guess: bool = True) -> Study:
    """Keeps the parameters that the user set, but not starts or estimates, which belonged to other data.

    Without `guess`, only columns that the model's own names or roles point to are observed.
    """
    observations = propose_observations(study.model, data, guess)
    if data != study.data:
        study = _leaving_data(study)
    if not observations:
        return carried_over(
            study, replace(study, data=data, observations=(), first=None, last=None, until=None)
        )
    old_population = study.data.population if study.data else None
    kept = tuple(
        replace(setting, optional=False)
        for setting in study.settings
        if setting.name in study.model.parameters and not setting.free
        if (setting.name, setting.value) != (POPULATION, old_population)
    )
    fresh = replace(study, data=data, observations=observations, settings=kept, until=None, last_fit=None)
    if covers(data, study.defaults.dates):
        fresh = _in_preset_window(fresh)
    else:
        fresh = replace(fresh, first=_first_case(data, observations[0]), last=None)
        fresh = replace(fresh, preset="") if study.defaults.dates else fresh
    return with_proposed_fit(_with_population(carried_over(study, fresh), data))


def with_preset(study: Study, name: str) -> Study:
    """The preset's values as printed. Data from other dates stay loaded, but are not observed."""
    chosen = replace(study, preset=name, settings=(), changes=(), until=None, last_fit=None)
    dates = chosen.defaults.dates
    if not study.data or (dates and not covers(study.data, dates)):
        return replace(chosen, observations=(), first=None, last=None)
    if not study.observations:
        return with_data(chosen, study.data, guess=False) if dates else chosen
    population = tuple(setting for setting in study.settings if setting.name == POPULATION)
    chosen = _in_preset_window(chosen) if dates else replace(chosen, settings=population)
    try:
        return with_proposed_fit(chosen)
    except EpiloomError:  # An observation or the window has a fault, which the form goes on showing.
        return chosen


def with_window(study: Study, low: float, high: float) -> Study:
    """A fit window from the rows nearest to these times; it keeps at least two."""
    if not study.data or len(times := study.data.times) < 2:
        return study
    first = min(int(np.abs(times - low).argmin()), len(times) - 2)
    last = max(int(np.abs(times - high).argmin()), first + 1)
    return replace(
        study,
        first=float(times[first]) if first else None,
        last=float(times[last]) if last < len(times) - 1 else None,
    )


def with_observation_added(study: Study) -> Study:
    """One more observation, of a state and a column that are not yet in use, for the user to correct."""
    if not study.data or not study.data.columns:
        return study
    if not study.observations:
        return with_data(study, study.data)
    if observing_deaths := _with_deaths_observed(study, study.data):
        return observing_deaths
    sides, columns = list(study.model.states)[::-1], [quoted(name) for name in study.data.names]
    side = min(sides, key=lambda side: any(side == seen.model for seen in study.observations))
    column = min(columns, key=lambda column: any(column in seen.data for seen in study.observations))
    return replace(study, observations=(*study.observations, Observation(side, column)))


def with_observations(study: Study, observations: tuple[Observation, ...]) -> Study:
    """Without any, time is no longer that of the data."""
    return carried_over(study, replace(study, observations=observations))


def _with_deaths_observed(study: Study, data: Dataset) -> Study | None:
    """A column of deaths goes with the flows of the dead, and a death rate of 0 is then to be fitted."""
    model, deaths = study.model, find_deaths(study.model)
    name = next((name for name in overlooked_columns(study) if role_of(name) == "deaths"), None)
    flows = flows_in(deaths[0], "total") if deaths else ()
    if not (name and flows) or data.column(name).kind == "current":
        return None
    column = quoted(name) if data.column(name).kind == "per-period" else f"new({quoted(name)})"
    values = dict(study.defaults.values) | {s.name: s.value for s in study.settings if s.value is not None}
    for rate in names_in(*model.expand(model.flows[flow].rate for flow in flows)):
        if rate in model.parameters and not values.get(rate, model.parameters[rate].value):
            study = study.with_setting(rate, free=True)
    observation = Observation("+".join(f"new({flow})" for flow in flows), column)
    return replace(study, observations=(*study.observations, observation))


def with_proposed_fit(study: Study) -> Study:
    """Tick what these observations can pin down, and choose a likelihood to suit them."""
    model, infection = study.model, find_infection(study.model)
    sides = [model_side(model, observation.model) for observation in study.observations]
    seen = set(names_in(*sides))
    usual = model.usually_fitted or _likely_unknowns(model)
    # Counts of new cases show how fast an epidemic grows, but only a whole wave shows anything more.
    cases_only = not seen & set(model.states)
    for index, name in enumerate(usual):
        if not (cases_only and index):
            study = study.with_setting(name, free=True)
        elif study.setting(name).value is None:  # What the user typed, they know better than these data do.
            study = study.with_setting(name, optional=True)
    observed = observe(study)
    for name in late_starts(model, observed):
        study = _within_observed_sum(study.with_setting(name, free=True), name, observed)
    if "rho" in seen:
        study = study.with_setting("rho", optional=True)
    for flow in infection.infections if infection else ():
        if flow.target and flow.target not in seen:
            study = study.with_setting(start_name(flow.target), free=True)
    likelihood = _likelihood(study, all(flows_in(side, "new") for side in sides))
    return replace(study, likelihood=likelihood, likelihood_guessed=True)


def _within_observed_sum(study: Study, start: str, observed: tuple[Observed, ...]) -> Study:
    """A part cannot start above the whole, as Q would above a known I + Q."""
    for seen in observed:
        parts = {start_name(term.name): weight for term, weight in signed_terms(seen.probe.expr).items()}
        known = len(seen.values) and seen.probe.times[0] == 0 and seen.values[0] > 0
        if known and start in parts and set(parts.values()) == {1}:
            whole, guess = float(seen.values[0]), build_problem(study, observed).quantities[start].value
            study = study.with_setting(start, high=whole, **({"value": whole / 2} if guess > whole else {}))
    return study


def _likely_unknowns(model: Model) -> list[str]:
    given = {
        *names_in(*(state.start for state in model.states.values()), *filter(None, [model.period])),
        POPULATION,
    }
    return [name for name, p in model.parameters.items() if p.value and name not in given][:6]


def _likelihood(study: Study, per_period: bool) -> LikelihoodName:
    if not (per_period and study.data):
        return "least-squares"
    values = np.concatenate([data_series(study.data, seen.data).values for seen in study.observations])
    return "poisson" if np.all((values >= 0) & (values == np.round(values))) else "least-squares"


def _leaving_data(study: Study) -> Study:
    """Drop what was learnt from the old data. A population typed for them stays, but only as a guess."""
    if study.data and not study.data.population and study.setting(POPULATION).value is not None:
        study = study.with_setting(POPULATION, guessed=True)
    typed = tuple(change for change in study.changes if not change.free)
    return replace(study, changes=typed, forecast=ForecastSettings())


def _first_case(data: Dataset, observation: Observation) -> float | None:
    """Nothing can grow from zero, so the window opens at the first row above it."""
    series = data_series(data, observation.data)
    begun = series.times[series.values > 0]
    if len(begun) and observation.data.startswith("new("):  # The row before the first increment anchors it.
        begun = series.since[series.values > 0]
    return float(begun[0]) if len(begun) and begun[0] > data.times[0] else None


def covers(data: Dataset, dates: tuple[float, float] | None) -> bool:
    return bool(dates and data.dated and data.times[0] <= dates[0] < data.times[-1])


def _in_preset_window(study: Study) -> Study:
    first, last = study.defaults.dates or (None, None)
    return replace(study, first=first, last=last)


def _with_population(study: Study, data: Dataset) -> Study:
    if POPULATION not in study.model.parameters:
        return study
    if data.population:
        return study.with_setting(POPULATION, value=data.population)
    chosen = study.setting(POPULATION)
    if not chosen.guessed and (chosen.value is not None or POPULATION in dict(study.defaults.values)):
        return study
    counted = 1.0
    for observation in study.observations:
        values = np.abs(data_series(data, observation.data).values)
        per_period = flows_in(model_side(study.model, observation.model), "new")
        counted = max(counted, values.sum() if per_period else values.max(initial=0))
    ample = min(10.0 ** math.ceil(math.log10(2 * counted)), 1e10)
    return study.with_setting(POPULATION, value=max(ample, chosen.value or 0), guessed=True)
