"""Sphinx settings for the manual. `make docs` builds it, offline, and any warning is an error."""

import posixpath
import re
from importlib import metadata
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer

project = "svtbayes"
copyright = "The svtbayes developers"
release = metadata.version(project)

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
nitpicky = True
smartquotes = False  # quoted values must survive being copied

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_mock_imports = ["pytensor"]
# The docstrings give types with their shapes, as plain text: there is no inventory to link them to.
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_math_renderer = "mathml"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False

ROOT = Path(__file__).parents[1]
# Pages that live beside what they describe. Each has a stub here, which the site replaces.
OUTSIDE_PAGES = {"examples": "models/README.md", "reference-cases": "tests/reference/README.md"}
RELATIVE_LINK = re.compile(r"(?<=\]\()[^):#\s]+(?=[)#])")


def include_outside_pages(app, name, source):
    """Make links that are written for the repository's folders work in the site too."""
    path = OUTSIDE_PAGES.get(name, f"docs/{name}.md")
    stubs = {outside: f"docs/{stub}.md" for stub, outside in OUTSIDE_PAGES.items()}

    def relink(link):
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), link[0]))
        return posixpath.relpath(stubs.get(target, target), "docs")

    app.env.note_dependency(ROOT / path)
    source[0] = RELATIVE_LINK.sub(relink, (ROOT / path).read_text(encoding="utf-8"))


def write_mathml(translator, node):
    """Browsers draw MathML themselves, whereas MathJax would be fetched from a CDN."""
    if isinstance(node, nodes.math_block):
        translator.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    else:
        translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", include_outside_pages)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
