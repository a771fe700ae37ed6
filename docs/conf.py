"""`make site`: the manual as web pages, with the tutorial run and the reference from docstrings."""

import re
from importlib import metadata

from docutils import nodes
from sphinx.application import Sphinx

project, release, author = "brwtip", metadata.version("brwtip"), "The brwtip developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
html_theme, html_title, html_show_copyright = "furo", f"brwtip {release}", False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode, nb_execution_in_temp, nb_execution_timeout = "force", True, 900
nb_execution_raise_on_error, nb_output_stderr = True, "remove"
autodoc_typehints, autodoc_member_order = "none", "bysource"
smartquotes, default_role = False, "literal"  # v'' is a derivative, and `x` in a docstring is code
html_static_path, html_css_files = ["site.css"], ["site.css"]

_RAISED = r"\^\(((?:[^()]|\([^()]*\))*)\)|\^(\d+\.\d+|\w+|⟨.*?⟩)"
_SCRIPT = re.compile(_RAISED + r"|(?:(?<=\b[pmYZ])_|(?<=γ)(?=0))(\w)")
_VERBATIM = (nodes.literal, nodes.FixedTextElement, nodes.math)


def _typeset(_: Sphinx, page: nodes.document) -> None:
    """Sentences write e^(γ0 x) and m_T, to read well as plain text. Raise and lower those parts."""
    for text in list(page.findall(nodes.Text)):
        blocks = (text.parent, text.parent.parent)
        if _SCRIPT.search(text) and not any(isinstance(block, _VERBATIM) for block in blocks):
            text.parent.replace(text, _with_scripts(text))


def _with_scripts(text: str) -> list[nodes.Node]:
    if not (found := _SCRIPT.search(text)):
        return [nodes.Text(text)]
    kind = nodes.subscript if found[3] else nodes.superscript
    script = kind("", "", *_with_scripts(found[found.lastindex]))
    return [nodes.Text(text[: found.start()]), script, *_with_scripts(text[found.end() :])]


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _typeset)
