"""Mathematics as embedded drawings, which need no script, network or font in the reader's browser.

Only the report's own wording passes through here: a user's text may hold $ signs.
"""

import base64
import io
import re
from functools import cache

from markupsafe import Markup, escape
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser

_FONT_POINTS = 40
_POINTS_PER_EM = _FONT_POINTS / 1.08  # STIX is small for its size
_MARGIN = 2  # points; italics overhang their box
# A formula takes its brackets and punctuation along, so that no line breaks between them.
_FORMULA = re.compile(r"(\(?)\$([^$]+)\$([.,;:)]*)")
_IMAGE = Markup(
    '<span class="math">{}<img src="data:image/svg+xml;base64,{}" alt="{}" '
    'style="width:{:.3f}em;margin-bottom:{:.3f}em">{}</span>'
)


@cache
@style.context(["default", {"svg.fonttype": "path", "svg.hashsalt": "brwtip"}])
def _formula(before: str, tex: str, after: str) -> Markup:
    font = FontProperties(family="STIXGeneral", math_fontfamily="stix", size=_FONT_POINTS)
    width, height, depth, *_ = MathTextParser("path").parse(f"${tex}$", dpi=72, prop=font)
    width, height, depth = width + 2 * _MARGIN, height + 2 * _MARGIN, depth + _MARGIN
    figure, drawing = Figure((width / 72, height / 72)), io.BytesIO()
    figure.text(_MARGIN / width, depth / height, f"${tex}$", fontproperties=font, color="#222")
    figure.savefig(drawing, format="svg", transparent=True, metadata={"Date": None})
    data = base64.b64encode(drawing.getvalue()).decode()
    return _IMAGE.format(before, data, tex, width / _POINTS_PER_EM, -depth / _POINTS_PER_EM, after)


def _plain(text: str) -> Markup:
    return escape(text).replace("Xmin", Markup("X<sub>min</sub>"))


def typeset(text: str) -> Markup:
    """HTML for a text with TeX between $ signs."""
    parts, start = [], 0
    for found in _FORMULA.finditer(text):
        parts += [_plain(text[start : found.start()]), _formula(*found.groups())]
        start = found.end()
    return Markup().join([*parts, _plain(text[start:])])
