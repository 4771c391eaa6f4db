"""Aligning a photograph or drawing with the scan, by two points."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QImageReader, QPixmap
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QGraphicsPixmapItem,
    QGridLayout,
    QHBoxLayout,
    QRadioButton,
    QVBoxLayout,
    QWidget,
)

from nfsource_gui.drawing.map_plot import MapPlot, decoded
from nfsource_gui.drawing.plot import encoded
from nfsource_gui.drawing.theme import SELECTED
from nfsource_gui.errors import InputError
from nfsource_gui.project.notes import Point, Underlay
from nfsource_gui.reports.pictures import Picture
from nfsource_gui.ui.state.document import Document
from nfsource_gui.ui.widgets.labels import plain_label, tipped

_LONGEST_SIDE = 2400


def first_guess(path: Path, field: Picture) -> Underlay:
    """The picture upright and as wide as the scan."""
    reader = QImageReader(str(path))
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)
    if reader.format() not in (b"png", b"jpeg", b"bmp") or (image := reader.read()).isNull():
        raise InputError(f"{path.name} is no PNG, JPEG or BMP picture of up to 64 megapixels.")
    if max(image.width(), image.height()) > _LONGEST_SIDE:
        keep, smooth = (
            Qt.AspectRatioMode.KeepAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        image = image.scaled(_LONGEST_SIDE, _LONGEST_SIDE, keep, smooth)
    across, up = (centres / 1e3 for centres in field.centres)
    middle, level = image.height() / 2, float(up.mean())
    return Underlay(
        encoded(image, "jpeg" if reader.format() == b"jpeg" else "png"),
        ((0.0, middle), (float(image.width()), middle)),
        ((float(across[0]), level), (float(across[-1]), level)),
    )


class UnderlayDialog(QDialog):
    def __init__(
        self, parent: QWidget, document: Document, start: Underlay, field: Picture
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Align the picture")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._field, self.underlay = document, field, start
        self._pixels = list(start.pixels)
        self.photo: Any = pg.GraphicsLayoutWidget()
        self.box: Any = self.photo.addViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self.box.addItem(QGraphicsPixmapItem(QPixmap.fromImage(decoded(start.image))))
        self._targets = [
            pg.TargetItem(label=f"{n}", pen=SELECTED, labelOpts={"color": SELECTED}, movable=False)
            for n in (1, 2)
        ]
        self.preview, self.points = MapPlot("Aligned picture"), QButtonGroup(self)
        self.mirror = tipped(QCheckBox("Mirror"), "The picture shows the other side of the board.")
        self.mirror.setChecked(start.mirrored)
        grid, self.places = QGridLayout(), []
        for row, place in enumerate(start.places):
            self.box.addItem(self._targets[row], ignoreBounds=True)
            self.points.addButton(QRadioButton(f"Point {row + 1}"), row)
            grid.addWidget(self.points.button(row), row, 0)
            self.places.append(
                [self._spin(n, v) for n, v in zip(field.axis_names, place, strict=True)]
            )
            for column, spin in enumerate(self.places[row], 1):
                grid.addWidget(spin, row, column)
        self.points.button(0).setChecked(True)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.ok = buttons.button(QDialogButtonBox.StandardButton.Ok)
        grid.addWidget(self.mirror, 0, 3)
        grid.addWidget(buttons, 1, 4)
        grid.setColumnStretch(4, 1)
        views, page = QHBoxLayout(), QVBoxLayout(self)
        views.addWidget(self.photo, 1)
        views.addWidget(self.preview, 1)
        page.addWidget(
            plain_label(
                "For each point: click it in the picture, then type its place or click it on the "
                "map."
            )
        )
        page.addLayout(views, 1)
        page.addLayout(grid)
        self.photo.scene().sigMouseClicked.connect(self._take_pixel)
        self.preview.clicked.connect(self._take_place)
        self.mirror.toggled.connect(self._show)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.box.autoRange(padding=0.1)
        self.resize(1000, 600)
        self._show()

    def _spin(self, axis: str, metres: float) -> QDoubleSpinBox:
        spin = QDoubleSpinBox(minimum=-1e6, maximum=1e6, prefix=f"{axis} = ", suffix=" mm")
        spin.setValue(metres * 1e3)
        spin.valueChanged.connect(self._show)
        return tipped(spin, "The point's place in the scan's coordinates.")

    def _take_pixel(self, event: Any) -> None:
        point = self.box.mapSceneToView(event.scenePos())
        self._pixels[self.points.checkedId()] = (point.x(), point.y())
        self._show()

    def _take_place(self, across: float, up: float) -> None:
        for spin, value in zip(self.places[self.points.checkedId()], (across, up), strict=True):
            spin.setValue(value)
        self.points.button(1 - self.points.checkedId()).setChecked(True)

    def _show(self) -> None:
        places: list[Point] = [(x.value() / 1e3, y.value() / 1e3) for x, y in self.places]
        for target, pixel in zip(self._targets, self._pixels, strict=True):
            target.setPos(pixel)
        try:
            self.underlay = Underlay(
                self.underlay.image,
                (self._pixels[0], self._pixels[1]),
                (places[0], places[1]),
                self.mirror.isChecked(),
            )
        except InputError:
            self.ok.setEnabled(False)
            return
        self.ok.setEnabled(True)
        self.preview.set_underlay(self.underlay)
        self.preview.show_picture(self._field)

    def accept(self) -> None:
        self._document.set_notes(replace(self._document.notes, underlay=self.underlay))
        super().accept()
