"""Check the built site for what Sphinx lets pass: dead anchors, and files from other hosts."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

REMOTE_IN_CSS = re.compile(r"""(?:url\(|@import)\s*["']?((?:https?:)?//[^"')\s]+)""")


class Page(HTMLParser):
    """A page's anchors, the links that a reader may follow, and the files that it loads."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str | None] = set()
        self.links: list[str] = []
        self.loads: list[str] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        self.anchors.add(given.get("id"))
        if target := given.get("href") or given.get("src"):
            (self.links if tag == "a" else self.loads).append(target)


def faults(site: Path) -> Iterator[str]:
    pages = {path.resolve(): Page(path) for path in sorted(site.rglob("*.html"))}
    if not pages:
        yield f"{site} has no pages"
    for path, page in pages.items():
        for target in page.links + page.loads:
            url = urlsplit(target)
            file = (path.parent / unquote(url.path)).resolve() if url.path else path
            if url.scheme or url.netloc:
                if url.netloc and target in page.loads:
                    yield f"{path.name} loads {target} from another host"
            elif not file.is_file():
                yield f"{path.name} points to {target}, which is not a file"
            elif (
                url.fragment and file in pages and unquote(url.fragment) not in pages[file].anchors
            ):
                yield f"{path.name} points to {target}, which is not an anchor"
    for path in sorted(site.rglob("*.css")):
        for target in REMOTE_IN_CSS.findall(path.read_text(encoding="utf-8")):
            yield f"{path.name} loads {target} from another host"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
