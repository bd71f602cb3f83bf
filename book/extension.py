"""The book's Sphinx extension: ways to see a page's code, to download it, and to launch it."""

from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config

ROOT = Path(__file__).parents[1]
_PACKAGE = ("pyproject.toml", "README.md", "LICENSE", "bhcore/**/*", "bhlab/**/*", "book/*.py")
_SWITCH = """<div class="code-switch"><label><input type="checkbox"> Show the code</label>
<span>To run it, download <a href="{up}_sources/{page}.ipynb" download>this notebook</a>
and <a href="{up}bhcore.zip">bhcore.zip</a>.</span></div>"""


def pack(target: Path) -> None:
    """Write the archive that a downloaded notebook's install line names."""
    paths = sorted(path for pattern in _PACKAGE for path in ROOT.glob(pattern))
    with ZipFile(target, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in paths:
            if path.is_file() and "__pycache__" not in path.parts:
                archive.write(path, "bhcore" / path.relative_to(ROOT))


def _add_switch(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if str(app.env.doc2path(page)).endswith(".ipynb"):
        title = next(doctree.findall(nodes.title))
        switch = _SWITCH.format(up="../" * page.count("/"), page=page)
        title.parent.insert(title.parent.index(title) + 1, nodes.raw("", switch, format="html"))


def _add_buttons(app: Sphinx, config: Config) -> None:
    """The theme fails on buttons without an address, so they wait for one."""
    if config.html_theme_options.get("repository_url"):
        binder = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
        config.html_theme_options.update(launch_buttons=binder, use_repository_button=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", _add_buttons)
    app.connect("doctree-resolved", _add_switch)
    app.connect("builder-inited", lambda app: pack(Path(app.outdir, "bhcore.zip")))
    return {"parallel_read_safe": True}
