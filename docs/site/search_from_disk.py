"""MkDocs hooks that make the search work in a manual that is opened from disk, with no network.

A browser does not start a web worker from a file. The theme's remedy is a script from the internet. In its place, a
script of ours holds the text of the theme's search worker, and starts the worker from memory.
"""

import json
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig

SCRIPT = "search/worker_from_memory.js"
TEMPLATE = """\
if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(new Blob([%s], { type: "text/javascript" })));
    }
  };
}
"""


def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [SCRIPT]


def on_post_build(config: MkDocsConfig) -> None:
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    (site / SCRIPT).write_text(TEMPLATE % json.dumps(worker.read_text(encoding="utf-8")))
