"""Checks of the built site. `make site` runs them, and `make test` does not, as it builds none."""

from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest

from tests.stable import MEMBERS, NAMES
from tests.support import ROOT

SITE = ROOT / "site"


class Page(HTMLParser):
    """A page's anchors and tooltips, what it links to, and what a browser loads with it."""

    def __init__(self, path):
        super().__init__()
        self.anchors, self.tooltips, self.links, self.loads = set(), set(), [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attrs):
        for key, value in attrs:
            if key == "id":
                self.anchors.add(value)
            elif key == "title":
                self.tooltips.add(value)
            elif key in ("href", "src"):
                (self.links if tag == "a" else self.loads).append(urlsplit(value))


@pytest.fixture(scope="module")
def pages():
    # Only a server shows 404.html, whose addresses start at that server's root.
    built = {path: Page(path) for path in SITE.rglob("*.html") if path.name != "404.html"}
    assert len(built) == len(list(ROOT.glob("docs/**/*.md")))
    return built


def test_every_link_leads_to_a_file_and_an_anchor_that_exist(pages):
    broken = []
    for path, page in pages.items():
        for address in page.links + page.loads:
            if address.scheme or address.netloc:
                continue
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            anchors = pages[target].anchors if target in pages else set()
            if not target.is_file() or unquote(address.fragment) not in {"", *anchors}:
                broken.append(f"{path.name}: {address.geturl()}")
    assert broken == []


def test_nothing_is_loaded_from_the_network(pages):
    assert {each.geturl() for page in pages.values() for each in page.loads if each.netloc} == set()


@pytest.mark.parametrize("module", NAMES)
def test_the_reference_describes_each_stable_name_and_member(pages, module):
    names = NAMES[module].split()
    members = [f"{name}.{member}" for name in names for member in MEMBERS.get(name, "").split()]
    page = pages[SITE / "reference.html"]
    # An attribute that only its class's docstring describes has a tooltip in place of a heading.
    described = page.anchors | page.tooltips
    assert [each for each in names if f"{module}.{each}" not in page.anchors] == []
    assert [each for each in members if f"{module}.{each}" not in described] == []
