"""Reading probes off the model, for many parameter sets at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine._core.monitor import Monitor
from engine._core.numbers import Floats
from engine._model.calculus import Evaluator
from engine._model.expression import TIME, names_in
from engine._solver.failure import Failure
from engine._solver.program import SEGMENT
from engine._solver.solve import LANES, STANDARD, Accuracy, solve
from engine._study.observe import Probe, flow_symbol, flows_in
from engine._study.problem import Problem


@dataclass(frozen=True)
class Prediction:
    """One `[time, set]` array for each probe."""

    readings: list[Floats]
    failures: dict[int, Failure]


class Predictor:
    """All the probes come from one solve. Making it is the slow part, so keep it for repeated calls."""

    def __init__(self, problem: Problem, probes: Sequence[Probe]) -> None:
        flows = {flow for probe in probes for kind in ("new", "total") for flow in flows_in(probe.expr, kind)}
        self._problem = problem
        self._program = problem.program(sorted(flows))
        needed = [times for probe in probes for times in (probe.times, probe.since) if times is not None]
        needed += [np.array(probe.anchor[:1]) for probe in probes if probe.anchor]
        self._times = np.unique(np.concatenate([np.zeros(1), *needed]))
        self._readers = [
            _Reader(problem, self._program.system.states, self._times, probe) for probe in probes
        ]
        self.operations = len(self._program.tape)
        self.readings = sum(len(probe.times) for probe in probes)

    def __call__(
        self,
        inputs: Floats | None = None,
        accuracy: Accuracy = STANDARD,
        monitor: Monitor | None = None,
        lanes: int = LANES,
    ) -> Prediction:
        """`inputs[input, set]` as from `Problem.sets`; by default the problem's own values."""
        inputs = self._problem.vector[:, None] if inputs is None else inputs
        solved = solve(self._program, inputs, self._times, accuracy, monitor, lanes)
        return Prediction([reader(solved.values, inputs) for reader in self._readers], solved.failures)


class _Reader:
    def __init__(self, problem: Problem, states: Sequence[str], grid: Floats, probe: Probe) -> None:
        (expr,) = problem.scheduled([probe.expr])
        names = names_in(expr)
        times = np.append(probe.times, probe.anchor[0]) if probe.anchor else probe.times
        self._evaluate, self._anchor = Evaluator([expr]), probe.anchor
        self._clock = dict.fromkeys((TIME, SEGMENT), times[:, None])
        self._rows = grid.searchsorted(times)
        self._since = grid.searchsorted(probe.since) if probe.since is not None else np.zeros_like(self._rows)
        self._inputs = {name: row for row, name in enumerate(problem.inputs) if name in names}
        self._states = {name: row for row, name in enumerate(states) if name in names}
        self._new = {
            flow_symbol("new", flow).name: states.index(flow_symbol("total", flow).name)
            for flow in flows_in(expr, "new")
        }

    def __call__(self, values: Floats, inputs: Floats) -> Floats:
        known: dict[str, Any] = {name: values[row, self._rows] for name, row in self._states.items()}
        known |= {name: values[row, self._rows] - values[row, self._since] for name, row in self._new.items()}
        known |= {name: inputs[row] for name, row in self._inputs.items()}
        (reading,) = self._evaluate(known | self._clock)
        if not (self._states or self._new):
            reading = reading + np.zeros((len(self._rows), inputs.shape[1]))
        return reading[:-1] + (self._anchor[1] - reading[-1]) if self._anchor else reading
