"""Sphinx's settings. From the checkout, run: sphinx-build -W docs docs/_build"""

import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import nrfdr

project = "nrfdr"
release = nrfdr.__version__

# No extension here uses the network, so the manual builds offline.
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_build"]

# Headings get the anchors that GitHub gives them, so one link serves both readers.
myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]

default_role = "py:obj"  # `peel` in a docstring becomes a link, and `q` becomes code.
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # The docstrings give the types, with their shapes.
autodoc_preserve_defaults = True
numpydoc_show_class_members = False  # autodoc lists the methods.
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"nrfdr {release}"
html_show_copyright = False


def _link_to_the_readme(app, page, source):
    """The README lies outside this folder, so the built manual shows it through api/readme.md."""
    source[0] = re.sub(r"\]\((\.\./)+README\.md", "](/api/readme.md", source[0])


def setup(app):
    app.connect("source-read", _link_to_the_readme)
