"""Sphinx's settings for `make docs`. The site must work from a folder, with no network."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import geoepi

project = "geoepi"
release = geoepi.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs.tools.site"]

myst_heading_anchors = 3
highlight_language = "text"
# Smart quotes would turn the two hyphens of a flag into a dash.
smartquotes = False

default_role = "literal"
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 80
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries = False

html_theme = "furo"
html_title = f"geoepi {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False
# Browsers do not let a page in a folder read other pages, which the excerpts would need.
html_show_search_summary = False
