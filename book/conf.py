"""Sphinx's settings."""

project = html_title = "locnb"
author = "The locnb developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "book._docstrings",
]
exclude_patterns = ["files"]
default_role = "literal"

nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
# MathJax would enlarge the maths to 127% of the text, and few equations would fit.
mathjax3_config = {"chtml": {"matchFontHeight": False, "scale": 1.1}}

add_module_names = False
python_maximum_signature_line_length = 70  # a longer one has a line for each argument
toc_object_entries_show_parents = "hide"
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "sphinx_book_theme"
html_theme_options = {
    "navbar_persistent": [],
    "use_download_button": False,
    "home_page_in_toc": True,
}
html_context = {"default_mode": "light"}  # the figures are drawn on white
html_copy_source = html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["book.css"]
