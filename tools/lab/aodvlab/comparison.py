"""Several modes' runs of one scenario, side by side: as a table, as JSON and as one page."""

import statistics
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from . import page
from .render import aligned
from .report import VERSION, Report, percent_text, rate_text, time_text

_SLICES = 100
_STYLE = """
.strip { display: grid; grid-template-columns: 11em 1fr; align-items: center; margin: .3em 0 }
.strip svg { width: 100%; height: 34px } .ends { display: flex; justify-content: space-between }
"""


def _row(report: Report) -> list[str]:
    delays = [delay for result in report.flows for delay in result.delays]
    blame = report.honest_blamed
    return [report.scenario.mode,
            "-" if report.delivery is None else percent_text(report.delivery),
            rate_text(sum(result.throughput for result in report.flows)),
            time_text(statistics.median(delays)) if delays else "-",
            time_text(report.longest_outage), str(report.overhead.packets),
            str(report.overhead.bytes), str(blame.avoided + blame.blacklisted)]


def _table(reports: Sequence[Report]) -> page.Table:
    return [["MODE", "DELIVERY", "THROUGHPUT", "MEDIAN DELAY", "LONGEST OUTAGE", "CONTROL PACKETS",
             "BYTES", "HONEST BLAMED"], *map(_row, reports)]


def to_text(reports: Sequence[Report]) -> str:
    return aligned(_table(reports), numbers_from=1)


def to_json(reports: Sequence[Report]) -> dict[str, Any]:
    return {"version": VERSION, "runs": [report.to_json() for report in reports]}


def _strip(report: Report) -> str:
    """A bar for each slice of the run. Its blue part is the share of packets that arrived."""
    sent, lost = [0] * _SLICES, [0] * _SLICES
    for result in report.flows:
        missing = set(result.lost)
        for number in range(len(result.sent_at)):
            due = result.flow.start + number / result.flow.rate
            index = min(int(_SLICES * due / report.scenario.duration), _SLICES - 1)
            sent[index] += 1
            lost[index] += number in missing
    bars = "".join(f'<rect x="{index}" width="1" height="1" fill="#1f66c1"/>'
                   f'<rect x="{index}" width="1" height="{lost[index] / count:.3f}" '
                   'fill="#e8833a"/>'
                   for index, count in enumerate(sent) if count)
    return (f"<div class=strip>{escape(report.scenario.mode)}<svg viewBox='0 0 {_SLICES} 1' "
            f"preserveAspectRatio=none shape-rendering=crispEdges>{bars}</svg></div>")


def write_page(path: Path, reports: Sequence[Report]) -> None:
    scenario = reports[0].scenario
    parts = [f"<p>Real daemons: {len(scenario.nodes)} nodes, seed {scenario.seed}, one run of "
             f"{scenario.duration:g} s for each mode.</p>", page.table(_table(reports))]
    if any(report.sent for report in reports):
        parts += ["<h2>Packets over time</h2><p>Blue arrived, and orange was lost.</p>",
                  *map(_strip, reports),
                  "<div class=strip><span></span><span class=ends><span>0 s</span>"
                  f"<span>{scenario.duration:g} s</span></span></div>"]
    for report in reports:
        parts += [f"<h2>{escape(report.scenario.mode)}</h2>",
                  *(f"<p class=missed>{escape(fault)}</p>" for fault in report.faults),
                  f"<p>{escape('. '.join(report.totals()))}.</p>"]
        parts += [page.table(rows) for rows in (report.flow_table(), report.blacklist_table())
                  if len(rows) > 1]
    page.write(path, scenario.title or Path(scenario.name).name, "\n".join(parts), _STYLE)
