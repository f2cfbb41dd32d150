"""Settings of the manual's web site, which `make docs` builds with Sphinx.

Its source folder is the whole project, so that a page's links work both on the site and in the
repository.
"""

import sys
from pathlib import Path

import frtrg_numba

sys.path.insert(0, str(Path(__file__).parents[2]))

project = "frtrg-numba"
release = frtrg_numba.__version__
html_title = f"{project} {release}"

root_doc = "README"
include_patterns = ["*.md", "docs/**.md", "benchmarks/README.md", "data/reference/README.md"]
exclude_patterns = [".*", "build", "output", "tests"]

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "docs.site.arguments",
    "docs.site.command_help",
    "docs.site.navigation",
    "docs.site.search",
    "docs.site.spec_keys",
    "docs.site.translator",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes alone, since the prime of T_K' is no quote
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # `arguments.py` gives them in words
napoleon_use_param = False  # which would repeat an entry that describes several arguments
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".gp, .go"
copybutton_selector = "div:not(.highlight-output) > div.highlight pre"

html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_copyright = False
html_copy_source = False
