"""One HTML page that replays a run. `timeline` makes its data, and replay.js plays that."""

import json
from html import escape
from pathlib import Path
from string import Template

from .. import page
from ..report import Report
from . import timeline


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def write(path: Path, report: Report) -> None:
    scenario = report.scenario
    facts = [f"{len(scenario.nodes)} nodes, mode {scenario.mode}, seed {scenario.seed}, "
             f"{scenario.duration:g} s", *report.totals()]
    body = Template(_asset("replay.html")).substitute(
        facts=escape(". ".join(facts)),
        failures="".join(f"<p class=missed>{escape(text)}</p>" for text in report.failures()),
        flows=f"<h2>Flows</h2>{page.table(report.flow_table())}" if report.flows else "",
        # With no "<" in it, no text can end the element that holds it.
        data=json.dumps(timeline.of(report), separators=(",", ":")).replace("<", "\\u003c"))
    page.write(path, scenario.title or Path(scenario.name).name, body, _asset("replay.css"),
               _asset("replay.js"))
