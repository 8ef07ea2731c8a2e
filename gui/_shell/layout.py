"""Remembering the window's size and place, its front tab, and where the user left each divider."""

from PySide6.QtCore import QByteArray, QObject, QSize
from PySide6.QtWidgets import QMainWindow, QSplitter, QWidget

from gui._shell.preferences import settings
from gui._widgets.form import PLACED

_FIRST_SIZE = QSize(1440, 900)
_FRAME = QSize(8, 40)  # A guess at the title bar and borders, which have no size until the window shows.


class Layout(QObject):
    def __init__(self, window: QMainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._splitters: dict[QObject, str] = {}
        self._moved: dict[str, QByteArray] = {}
        stored = settings()
        self.front = str(stored.value("layout/front"))
        geometry = stored.value("layout/geometry")
        if not (isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)):
            window.resize(_FIRST_SIZE.boundedTo(window.screen().availableSize() - _FRAME))

    def adopt(self, key: str, tab: QWidget) -> None:
        stored = settings()
        for index, splitter in enumerate(tab.findChildren(QSplitter)):
            name = self._splitters[splitter] = f"layout/{key}-{splitter.objectName() or index}"
            if isinstance(state := stored.value(name), QByteArray):
                splitter.setProperty(PLACED, splitter.restoreState(state))
            splitter.splitterMoved.connect(self._note_move)

    def save(self, front: str) -> None:
        stored = settings()
        values = {"layout/front": front, "layout/geometry": self._window.saveGeometry(), **self._moved}
        for name, value in values.items():
            stored.setValue(name, value)

    def _note_move(self) -> None:
        if isinstance(splitter := self.sender(), QSplitter):
            self._moved[self._splitters[splitter]] = splitter.saveState()
