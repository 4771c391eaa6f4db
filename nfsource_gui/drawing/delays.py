"""A sweep's delay profile, with its gate."""

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from nfsource_gui.analysis.antenna.echoes import Delays
from nfsource_gui.drawing.plot import CURVE_COLOURS, Plot

_RANGE_DB = 60.0


class DelayPlot(Plot):
    """`gate_moved` gives seconds, once the gate's line is let go."""

    gate_moved = Signal(float)

    def __init__(self) -> None:
        super().__init__("Delay profile")
        self.set_title("Power over the scan; grey is gated out")
        self.set_labels("Delay after the direct wave (ns)", "dB re peak")
        self.item.showGrid(x=True, y=True, alpha=0.15)
        self.gate = pg.InfiniteLine(
            movable=True,
            pen=pg.mkPen(CURVE_COLOURS[4], width=3),
            hoverPen=pg.mkPen(CURVE_COLOURS[4], width=5),
            label="Gate",
            labelOpts={"position": 0.9, "color": CURVE_COLOURS[4]},
        )
        self.gate.setCursor(Qt.CursorShape.SplitHCursor)
        self.gate.setZValue(10)
        self.item.addItem(self.gate, ignoreBounds=True)
        self.gate.sigPositionChangeFinished.connect(self._let_go)

    def _let_go(self) -> None:
        self.gate_moved.emit(self.gate.value() * 1e-9)

    def show_delays(self, delays: Delays, gate: float) -> None:
        """A gate that takes nothing out rests at the right end."""
        times, levels = delays.profile
        last = 1e9 * delays.longest_gate
        marked = max([gate * (gate < delays.longest_gate), *(own.delay for own in delays.echoes)])
        reach = min(max(2e9 * marked, 3e10 * delays.resolution), last)
        self.set_curves([("", 1e9 * times, levels)])
        self.shade_beyond(1e9 * gate if gate < delays.longest_gate else None, last)
        self.gate.setBounds((1e9 * delays.narrowest_gate, last))
        self.gate.setValue(min(1e9 * gate, reach))
        self.item.setRange(xRange=(-reach / 4, 1.03 * reach), yRange=(-_RANGE_DB, 3), padding=0)
