"""Sphinx builds the site from the Markdown pages: `make docs`."""

from importlib.metadata import version as installed

project = html_title = "d2dcell"
release = installed("d2dcell")
extensions = ["myst_parser"]
myst_heading_anchors = 4
html_theme = "furo"
html_show_copyright = html_copy_source = False
