"""`make site`: the manual as web pages, with the tutorial run and the reference from docstrings."""

from importlib import metadata

project, release, author = "brwtip", metadata.version("brwtip"), "The brwtip developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
html_theme, html_title, html_show_copyright = "furo", f"brwtip {release}", False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode, nb_execution_in_temp, nb_execution_timeout = "force", True, 900
nb_execution_raise_on_error, nb_output_stderr = True, "remove"
autodoc_typehints, autodoc_member_order = "none", "bysource"
