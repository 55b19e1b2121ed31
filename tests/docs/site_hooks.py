"""MkDocs hooks: fill in the Python reference, and let search work with no server or network."""

import json
from pathlib import Path

from tests.stable import MEMBERS, NAMES

# A page opened from a file may not load a worker from another file, but may make one from text.
WORKER = """if (location.protocol === "file:") window.Worker = class extends Worker {
  constructor() { super(URL.createObjectURL(new Blob([%s]))) }
}"""


def directive(path, **options):
    """Ask mkdocstrings to describe the object at a dotted path."""
    return f"::: {path}\n    options: {json.dumps(options)}\n"


def python_reference():
    """Describe each stable name, under its module."""
    for module, names in NAMES.items():
        yield directive(module, members=False, toc_label=module.removeprefix("isl_drivers."))
        for name in names.split():
            members = {"members": MEMBERS[name].split()} if name in MEMBERS else {}
            yield directive(
                f"{module}.{name}",
                heading_level=3,
                show_root_full_path=False,
                merge_init_into_class=name != "Board",
                filters=["!^_"],
                **members,
            )


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        return "\n".join([markdown, "", *python_reference()])
    return markdown


def on_post_build(config):
    assets = Path(config.site_dir, "assets")
    (worker,) = assets.glob("javascripts/workers/search.*.js")
    (assets / "iframe-worker.js").write_text(WORKER % json.dumps(worker.read_text()))
