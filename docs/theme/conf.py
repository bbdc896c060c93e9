"""Sphinx's settings, for `docs/site.py`."""

import inspect
import re
from importlib.resources import files

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import vrpjax as vj

project, release = "vrpjax", vj.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "code"
highlight_language = "text"  # of a docstring's formulas; its examples are known by their prompts
add_module_names = False
autodoc_default_options = {"members": True, "inherited-members": "Module,tuple,Model,Solution"}
autodoc_typehints = "none"  # each docstring gives its arguments' units, which say more
napoleon_custom_sections = [("State variables", "params_style"), ("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"vrpjax {release}"
# Many systems have no font that can stretch a root or a bracket, so the site brings one.
html_static_path = ["site.css", str(files("ziamath") / "fonts" / "STIXTwoMath-Regular.ttf")]
html_css_files = ["site.css"]
html_math_renderer = "mathml"  # browsers draw it themselves; MathJax would come from the network
html_copy_source = html_show_copyright = html_use_index = html_scaled_image_link = False
copybutton_exclude = ".gp, .go"


def _mathml(latex: str, as_block: bool) -> str:
    """Browsers put no space round a function's name, as in d ln S."""
    return re.sub(r"<mi>(?=[a-z]{2,}<)", '<mi class="function">', tex2mathml(latex, as_block))


def _inline_math(page: HTML5Translator, node: nodes.math) -> None:
    page.body.append(_mathml(node.astext(), as_block=False))
    raise nodes.SkipNode


def _block_math(page: HTML5Translator, node: nodes.math_block) -> None:
    page.body.append(f'<div class="equation">{_mathml(node.astext(), as_block=True)}</div>')
    raise nodes.SkipNode


def _skip_fields(app: Sphinx, what: str, name: str, member: object, *_: object) -> bool | None:
    """A class's own docstring lists its fields."""
    is_code = inspect.isroutine(member) or isinstance(member, property)
    return None if is_code else True


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
    app.connect("autodoc-skip-member", _skip_fields)
