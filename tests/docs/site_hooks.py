"""MkDocs hooks: fill in the Python reference, and let search work with no server or network."""

import json
from importlib import import_module
from pathlib import Path

from isl_drivers import Board
from isl_drivers.chips.chip import Chip
from tests.released import ALWAYS_FREE, EQUATIONS, FREE, MODULES

# A page opened from a file may not load a worker from another file, but may make one from text.
WORKER = """if (location.protocol === "file:") window.Worker = class extends Worker {
  constructor() { super(URL.createObjectURL(new Blob([%s]))) }
}"""


def directive(path, **options):
    """Ask mkdocstrings to describe the object at a dotted path."""
    return f"::: {path}\n    options: {json.dumps(options)}\n"


def definition(path, value):
    """The directive for one stable name, less the members that are free to change."""
    hidden = set(ALWAYS_FREE)
    if value is Board:
        hidden |= {"devices", "settings", "wiring", "restored_as_of"}
    elif isinstance(value, type) and issubclass(value, Chip):
        hidden |= FREE
    return directive(
        path,
        heading_level=3,
        show_root_full_path=False,
        merge_init_into_class=value is not Board,
        filters=["!^_", f"!^({'|'.join(sorted(hidden))})$"],
    )


def python_reference():
    """Describe each stable name once, under the last module in order that exports it."""
    modules = [import_module(name) for name in sorted(MODULES.split())]
    home = {
        (name, id(getattr(module, name))): module for module in modules for name in module.__all__
    }
    for module in modules:
        yield directive(module.__name__, members=False, toc_label=module.__name__.partition(".")[2])
        elsewhere, here = [], []
        for name in module.__all__:
            value = getattr(module, name)
            owner = home[name, id(value)]
            if owner is module:
                here.append(definition(f"{module.__name__}.{name}", value))
            else:
                elsewhere.append(f"[`{name}`](#{owner.__name__}.{name})")
        if elsewhere:
            yield f"It also exports {', '.join(elsewhere)}.\n"
        yield from here
    for name in EQUATIONS.split():
        yield directive(
            f"isl_drivers.circuits.{name}", filters=["!^_"], toc_label=f"circuits.{name}"
        )


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        return "\n".join([markdown, "", *python_reference()])
    return markdown


def on_post_build(config):
    assets = Path(config.site_dir, "assets")
    (worker,) = assets.glob("javascripts/workers/search.*.js")
    (assets / "iframe-worker.js").write_text(WORKER % json.dumps(worker.read_text()))
