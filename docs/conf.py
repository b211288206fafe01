"""The site. Build it with: sphinx-build -W docs docs/_build"""

import skdrift

project = "skdrift"
release = skdrift.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3

add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator"}
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = f"skdrift {release}"
html_show_copyright = html_show_sourcelink = False
html_theme_options = {"navbar_center": [], "show_prev_next": True}
html_sidebars = {"**": ["contents.html"]}
templates_path = ["_templates"]


def _is_scikit_learns(app, what, name, member, skip, options):
    """scikit-learn's own methods are documented there, with references that only resolve there."""
    return skip or str(getattr(member, "__module__", "")).startswith("sklearn")


def setup(app):
    app.connect("autodoc-skip-member", _is_scikit_learns)
