"""The Network tab: it edits the state, and leaves the results to `Results`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QHBoxLayout, QSplitter

from engine._core.errors import EpiloomError
from engine._figures.findings import Findings
from engine._network.edge_list import read_edge_list
from engine._network.edits import with_field, with_touch
from engine._network.overlays import with_data
from engine._network.presets import with_preset
from engine._network.state import EdgeList, NetworkState, Touch
from engine._series.dataset import Dataset
from gui._core.store import Store
from gui._core.tab import Tab
from gui._network.form import NetworkForm
from gui._network.results import Results


class NetworkTab(Tab):
    store: Store[NetworkState]

    def __init__(self) -> None:
        super().__init__()
        self.store = Store(NetworkState(), self)
        self.form, self.results = NetworkForm(), Results(self)
        self.pages = self.results.views
        self._reader = self.new_runner()
        self._file_problem: EpiloomError | None = None
        splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        splitter.addWidget(self.form)
        splitter.addWidget(self.results)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([self.form.minimumWidth(), 900])
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(splitter)
        self._connect()
        self._show_state()

    def _connect(self) -> None:
        self.store.changed.connect(self._show_state)
        self.form.changed.connect(self._change)
        self.form.refused.connect(self._show_problems)
        self.form.preset_chosen.connect(self._use_preset)
        self.form.file_wanted.connect(self._choose_edge_list)
        self.results.views.currentChanged.connect(self.status_changed)
        self.results.sweep_bar.changed.connect(lambda sweep: self._change("sweep", sweep))
        self.results.one_run.touched.connect(self._touch)
        self.results.one_run.forget.clicked.connect(lambda: self._change("touches", ()))
        self._reader.finished.connect(self._use_edge_list)
        self._reader.failed.connect(self._refuse_edge_list)

    @property
    def main_action(self) -> str:
        return "Run"

    def why_not_start(self) -> str:
        return self.form.refusal or str(self.results.obstacle or "")

    def start(self) -> None:
        if not self.why_not_start():
            analysis = self.results.analysis_to_run
            self.store.edit(replace(self.store.value, analysis=analysis), "run")
            self.results.run(analysis)

    def shutdown(self) -> None:
        self.results.close_down()
        super().shutdown()

    @property
    def data_in_use(self) -> Dataset | None:
        return super().data_in_use if self.store.value.column else None

    def use_data(self, data: Dataset, in_front: bool) -> None:
        state = with_data(self.store.value, data)
        # Data opened for another tab are on offer here, but do not ask for a population.
        self.store.edit(state if in_front else replace(state, column=""), "open data")
        if in_front:
            self.form.reveal("day_zero")

    def findings(self) -> Findings:
        return self.results.findings()

    def open_edge_list(self, path: Path) -> None:
        self._reader.start(lambda monitor: read_edge_list(path, monitor))

    def _choose_edge_list(self) -> None:
        kinds = "Edge lists (*.csv *.tsv *.txt *.edges *.edgelist *.mtx);;All files (*)"
        if name := QFileDialog.getOpenFileName(self, "Open an edge list", "", kinds)[0]:
            self.open_edge_list(Path(name))

    def _use_edge_list(self, edges: EdgeList) -> None:
        state = with_field(with_field(self.store.value, "edges", edges), "network", "file")
        self._edit(state, "open an edge list")

    def _refuse_edge_list(self, problem: EpiloomError) -> None:
        self._file_problem = problem
        self._show_problems()

    def _change(self, name: str, value: Any, gesture: object = None) -> None:
        state = self.store.value
        if (name, value) == ("network", "file") and state.scenario.edges is None:
            self.form.show_state(state)  # The network in use stays until a file has been read.
            self._choose_edge_list()
        else:
            action = "clear clicks" if name == "touches" else f"change {name.replace('_', ' ')}"
            self._edit(with_field(state, name, value), action, gesture)

    def _use_preset(self, name: str) -> None:
        state = with_preset(self.store.value, name)
        self.results.one_run.player.pause()
        self.results.one_run.player.moved_by_user = False
        self.form.forget_refusals()
        self._edit(state, "choose a preset")
        self.results.bring_forward(state.analysis)
        if state.scenario.vaccinated or state.scenario.cut:
            self.form.reveal("cut_day" if state.scenario.cut else "vaccinate")

    def _touch(self, touch: Touch) -> None:
        watched = self.results.watched
        if watched and (state := with_touch(self.store.value, watched, touch)):
            self._edit(state, f"{touch.action} a node")
        elif watched:
            self.results.one_run.notice.say(f"That node is {touch.action.removesuffix('e')}ed already.")

    def _edit(self, state: NetworkState, action: str, gesture: object = None) -> None:
        if state == self.store.value:
            self._show_state()  # Whatever was refused before has been put right.
        else:
            self.store.edit(state, action, gesture)

    def _show_state(self) -> None:
        self._file_problem = None
        self.form.show_state(self.store.value)
        self.results.show_state(self.store.value)
        self._show_problems()

    def _show_problems(self) -> None:
        self.form.show_problems(self.results.problem, self.results.data_problem, self._file_problem)
        self.status_changed.emit()
