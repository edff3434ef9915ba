"""What the lab's HTML reports share: one look, tables, and a page that needs no network."""

import base64
import hashlib
from collections.abc import Iterable
from html import escape
from pathlib import Path

Table = list[list[str]]  # the first row is the header

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; margin: 2em auto;
       max-width: 1200px; padding: 0 1em }
h2 { margin-top: 2em; border-bottom: 1px solid #ccc } svg { max-width: 100%; height: auto }
.table { overflow-x: auto } table { border-collapse: collapse; font-size: 12.5px; margin: 1em 0 }
th, td { padding: .25em .6em; text-align: left; border-bottom: 1px solid #e4e4e4 }
th { vertical-align: bottom }
.met { color: #1a7335; font-weight: bold } .missed { color: #c23b22; font-weight: bold }
"""


def table(rows: Table) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(
            f"<{tag}{f' class={cell}' if cell in ('met', 'missed') else ''}>"
            f"{escape(cell).replace('+-', '&plusmn;')}</{tag}>" for cell in cells) + "</tr>\n"

    return (f"<div class=table><table>{row('th', rows[0])}"
            f"{''.join(row('td', cells) for cells in rows[1:])}</table></div>")


def write(path: Path, title: str, body: str, style: str = "", script: str = "") -> None:
    """The browser is told to fetch nothing, and to run no script but this one."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
              f"script-src 'sha256-{digest}'")
    path.write_text(
        f"<!doctype html>\n<html lang=en><meta charset=utf-8>\n"
        f'<meta http-equiv=Content-Security-Policy content="{policy}">\n'
        f'<meta name=viewport content="width=device-width">\n'
        f"<title>{escape(title)}</title><style>{_STYLE}{style}</style>\n"
        f"<h1>{escape(title)}</h1>\n{body}\n{script and f'<script>{script}</script>'}</html>\n",
        encoding="utf-8", errors="backslashreplace")
