"""Settings of the documentation site, which `make docs` builds with Sphinx."""

import sys
from pathlib import Path

import interbank

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "interbank"
release = interbank.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated_pages"]
exclude_patterns = ["_site", "**.ipynb_checkpoints"]

myst_heading_anchors = 4
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_in_temp = True
nb_execution_timeout = 900
nb_merge_streams = True

smartquotes = False  # it would turn the two hyphens of a flag into a dash
default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types in a reader's words
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

# The theme loads no font or script from the network.
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
