"""Turns text with TeX between $ signs into HTML, for the filter `typeset` of the report's template.

Matplotlib draws each formula as an SVG image, which is embedded in the page. So the reader's
browser needs no script, network or font. A user's text can hold $ signs that are not mathematics,
and so may come here only after `markupsafe.escape`, which marks it as finished HTML.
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

_POINTS_PER_INCH = 72
# Formulas are drawn at this font size, and the page scales them to the text around them.
_FONT_POINTS = 40
# The STIX font looks small for its size, so formulas are shown 8% larger than the text.
_POINTS_PER_EM = _FONT_POINTS / 1.08
# Italic letters overhang their box, so each image has a margin of this many points.
_MARGIN = 2
# The three groups are an opening bracket, the TeX, and the punctuation after it. They stay together
# on the page, so that the text never breaks between them.
_FORMULA = re.compile(r"(\(?)\$([^$]+)\$([.,;:)]*)")
_IMAGE = Markup(
    '<span class="math">{}<img src="data:image/svg+xml;base64,{}" alt="{}" '
    'style="width:{:.3f}em;margin-bottom:{:.3f}em">{}</span>'
)


@cache
@style.context(["default", {"svg.fonttype": "path", "svg.hashsalt": "brwtip"}])
def _formula_html(before: str, tex: str, after: str) -> Markup:
    """Return the HTML of one drawn formula, between the plain texts `before` and `after`.

    The style above turns letters into outlines, and makes the SVG the same in every run.
    """
    font = FontProperties(family="STIXGeneral", math_fontfamily="stix", size=_FONT_POINTS)
    # These sizes are in points. The depth is how far the formula extends below its baseline.
    parser = MathTextParser("path")
    width, height, depth, *_ = parser.parse(f"${tex}$", dpi=_POINTS_PER_INCH, prop=font)
    width += 2 * _MARGIN
    height += 2 * _MARGIN
    depth += _MARGIN
    figure = Figure((width / _POINTS_PER_INCH, height / _POINTS_PER_INCH))
    figure.text(_MARGIN / width, depth / height, f"${tex}$", fontproperties=font, color="#222")
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", transparent=True, metadata={"Date": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return _IMAGE.format(before, data, tex, width / _POINTS_PER_EM, -depth / _POINTS_PER_EM, after)


def _plain_html(text: str) -> Markup:
    """Escape a text without mathematics for HTML, and set the word Xmin with a subscript."""
    return escape(text).replace("Xmin", Markup("X<sub>min</sub>"))


def typeset(text: str) -> Markup:
    """Return the HTML of a text that has TeX between $ signs. `Markup` is HTML already."""
    if isinstance(text, Markup):
        return text
    parts = []
    start = 0
    for found in _FORMULA.finditer(text):
        parts += [_plain_html(text[start : found.start()]), _formula_html(*found.groups())]
        start = found.end()
    return Markup().join([*parts, _plain_html(text[start:])])
