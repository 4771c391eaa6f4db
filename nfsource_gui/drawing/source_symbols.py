"""One source's symbol, in pixels. Shapes differ as well as colours, for print in grey."""

from functools import lru_cache

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from nfsource_gui.drawing import theme
from nfsource_gui.reports.source_marks import SourceMark

_KINDS = {"electric": theme.ELECTRIC, "magnetic": theme.MAGNETIC}
_STATES = {"dead": theme.OUTLIER, "weak": theme.BY_HAND, "off": theme.SWITCHED_OFF}
_STATES |= dict.fromkeys(("strong", "phase"), theme.BY_HAND)
_CASING = "#14171c"
# The disc or ring, as a share of the symbol's radius.
_BODY = 0.45


def colour_of(mark: SourceMark) -> str:
    return _STATES.get(mark.state) or (theme.SOURCE if mark.form == "region" else _KINDS[mark.kind])


def stroke(
    painter: QPainter, path: QPainterPath, colour: str, width: float, is_dotted: bool = False
) -> None:
    """With a dark casing, so that it reads on any ground."""
    pen = QPen(QColor(_CASING), width + 1.6, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
    painter.strokePath(path, pen)
    pen.setColor(QColor(colour))
    pen.setWidthF(width)
    if is_dotted:
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([1.5, 1.5])
    painter.strokePath(path, pen)


def point(place: complex) -> QPointF:
    return QPointF(place.real, place.imag)


def _add_line(path: QPainterPath, *places: complex) -> None:
    path.moveTo(point(places[0]))
    for place in places[1:]:
        path.lineTo(point(place))


@lru_cache(maxsize=256)
def _shape(radius: float, arrows: tuple[complex, ...], state: str) -> QPainterPath:
    path, body = QPainterPath(), _BODY * radius
    if state == "dead":
        for corner in (0.7 * radius * (1 + 1j), 0.7 * radius * (1 - 1j)):
            _add_line(path, -corner, corner)
        return path
    path.addEllipse(QPointF(), body, body)
    for arrow in arrows:
        along = arrow.conjugate() / abs(arrow)
        tip, barb = along * (body + (radius - body) * abs(arrow)), along * 0.3 * radius
        _add_line(path, -tip, -along * body)
        _add_line(path, along * body, tip)
        _add_line(path, tip - barb * (1 + 0.7j), tip, tip - barb * (1 - 0.7j))
    return path


def draw_symbol(painter: QPainter, mark: SourceMark, centre: QPointF, radius: float) -> None:
    """An electric source is a disc and a magnetic one a ring, with arrows along the moment."""
    colour, is_point = colour_of(mark), mark.form not in ("path", "region")
    painter.translate(centre)
    width = min(radius / 4, 3.0 if mark.state == "dead" else 2.0)
    shape = _shape(round(radius, 1), mark.arrows if is_point else (), mark.state)
    stroke(painter, shape, colour, width, mark.is_doubtful)
    if mark.kind == "electric" and mark.form != "region" and mark.state != "dead":
        body = _BODY * radius - width * mark.is_doubtful
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawEllipse(QPointF(), body, body)
    if mark.state == "off":
        slash = QPainterPath()
        _add_line(slash, 0.7 * radius * (-1 + 1j), 0.7 * radius * (1 - 1j))
        stroke(painter, slash, theme.OUTLIER, width)
    painter.translate(-centre)
