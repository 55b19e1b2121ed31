"""The report's HTML elements. Anything but `Markup` is escaped, so a user's text stays text."""

import base64
import html
from collections.abc import Iterable, Mapping, Sequence

_STYLE = """
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact }
body { margin: 0 auto; padding: 32px 28px; max-width: 920px; color: #1d2730; background: #fff;
  font: 14px/1.5 system-ui, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif;
  overflow-wrap: break-word }
h1 { margin: 0; font-size: 24px }
h2 { margin: 28px 0 10px; padding-bottom: 4px; font-size: 17px; border-bottom: 1px solid #d5dbe1;
  break-after: avoid }
p { margin: 8px 0 }
dt, .caption, footer, th { color: #55626f }
dl { display: flex; flex-wrap: wrap; gap: 4px 32px; margin: 8px 0 16px }
dl div { max-width: 100% }
dt, .caption { font-size: 12px }
dd { margin: 0; font-weight: 600 }
.verdict { display: flex; gap: 20px; align-items: center; padding: 14px 20px; border-radius: 6px;
  border-left: 6px solid; white-space: pre-line }
.verdict strong { font-size: 26px; letter-spacing: 1px; white-space: nowrap }
.verdict span { min-width: 0; color: #1d2730 }
.PASS { color: #1b6e35 } .FAIL, .ERROR { color: #b3261e }
.verdict.PASS { background: #e9f5ec } .verdict.FAIL, .verdict.ERROR { background: #fceeed }
.note { padding: 6px 12px; border-radius: 4px; background: #fff6df }
table { width: 100%; margin: 12px 0; border-collapse: collapse; break-inside: avoid;
  font-variant-numeric: tabular-nums }
th, td { padding: 5px 12px 5px 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid #e8ecef }
th { font-weight: 600; font-size: 13px }
.facts { table-layout: fixed }
.facts th { width: 26% }
.summary td + td, .checks td:nth-child(2) { white-space: nowrap }
.figures th, .figures td { padding: 3px 8px; text-align: right; white-space: nowrap }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(300px, 100%), 1fr));
  gap: 12px 28px; align-items: start }
img { width: 100%; break-inside: avoid }
footer { margin-top: 28px; font-size: 12px }
@media screen and (max-width: 600px) {
  body { padding: 20px 16px }
  .verdict { flex-direction: column; gap: 0; align-items: stretch }
  .facts th { width: 38% }
  .summary tr, .checks tr { display: grid; border-bottom: 1px solid #e8ecef }
  .summary tr { grid-template-columns: 1fr 1.3fr 0.9fr 52px }
  .summary th { white-space: nowrap }
  .checks tr { grid-template-columns: 1fr auto }
  .summary th, .summary td, .checks td { padding: 3px 6px 3px 0; border: 0 }
  .summary th:first-child, .checks thead { display: none }
  .summary td:first-child, .checks td:last-child { grid-column: 1 / -1 }
  .summary td:first-child, .checks td:first-child { font-weight: 600 }
}
@page { margin: 14mm }
@media print {
  body { padding: 0; font-size: 12px }
  th, .caption { font-size: 11px }
  h2 { margin: 16px 0 6px }
  .verdict { padding: 8px 16px }
}
"""


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, *content: object, kind: str = "") -> Markup:
    """Return an HTML element. `kind` is its CSS class."""
    parts = (part if isinstance(part, Markup) else html.escape(str(part)) for part in content)
    attribute = f' class="{html.escape(kind)}"' if kind else ""
    return Markup(f"<{name}{attribute}>{''.join(parts)}</{name}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], kind: str = "") -> Markup:
    top = tag("tr", *(tag("th", heading) for heading in headings))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", top), tag("tbody", *body), kind=kind)


def facts(values: Mapping[str, object]) -> Markup:
    """Return a table of names and values, without the rows whose value is empty."""
    rows = (tag("tr", tag("th", name), tag("td", value)) for name, value in values.items() if value)
    return tag("table", *rows, kind="facts")


def pair(left: Markup, right: Markup) -> Markup:
    """Return two elements side by side or, on a narrow screen, one above the other."""
    return tag("div", left, right, kind="pair")


def image(svg: bytes, description: str) -> Markup:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return Markup(f'<img alt="{html.escape(description)}" src="{source}">')


def page(title: str, parts: Iterable[Markup]) -> bytes:
    """Return the whole document, with a policy that forbids scripts and outside resources."""
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    # Printed sheets get separated, so each has the title. Escaping it all keeps it from the CSS.
    escaped = "".join(f"\\{ord(letter):06x}" for letter in title)
    number = 'counter(page) " of " counter(pages)'
    foot = f'@bottom-right {{ font: 10px sans-serif; content: "{escaped}" ", page " {number} }}'
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        tag("title", title),
        f"<style>{_STYLE}@page {{ {foot} }}\n</style>\n</head>\n<body>",
        *parts,
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")
