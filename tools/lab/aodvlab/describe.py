"""A scenario as the lab understood it, for `aodv-lab check` and `up`."""

from .render import aligned
from .scenario import Channel, LinkEvent, Quality, Scenario, Topology


def nodes(scenario: Scenario) -> str:
    rows = [["NODE", "ADDRESS", "RUNS", "SETTINGS"]]
    for node in scenario.nodes.values():
        settings = [f"{key}={value.text}" for key, value in sorted(node.config.items())]
        settings += [f"route={network},{gateway}" for network, gateway in node.routes]
        if node.keys != "no":
            settings.append(f"keys={node.keys}")
        if not node.starts:
            settings.append("start=no")
        if node.track:
            settings.append("position={:.0f},{:.0f}".format(*node.track.position(0)))
        rows.append([node.name, " ".join(map(str, node.all_addresses)), node.adversary or node.kind,
                     " ".join(settings)])
    return aligned(rows)


def _impairments(quality: Quality) -> str:
    return ((f" loss={100 * quality.loss:g}%" if quality.loss else "") +
            (f" rate={quality.rate / 1000:g}kbit" if quality.rate else ""))


def _channel(channel: Channel) -> str:
    return (f"Channel: rate={channel.rate / 1000:g}kbit overhead={channel.overhead} "
            f"queue={channel.queue} delay={1000 * channel.delay:g}ms tries={channel.tries} "
            f"turns={channel.turns}" +
            (f" fade={channel.fade:g}s fade-gap={channel.fade_gap:g}s" if channel.fade else ""))


def everything(scenario: Scenario) -> list[str]:
    lines = [scenario.title] if scenario.title else []
    lines += [f"{scenario.duration:g}s, seed {scenario.seed}, prefix {scenario.prefix}", "",
              nodes(scenario), ""]
    if scenario.channel:
        lines.append(_channel(scenario.channel))
    lines.append("Links at the start:")
    links = Topology(scenario).links()
    for link, quality in sorted(links.items()):
        mutual = links.get(link.reverse()) == quality
        if not mutual or link.sender < link.receiver:
            lines.append(f"  {link.sender} {'-' if mutual else '>'} {link.receiver}"
                         f"{_impairments(quality)}")
    if scenario.flows:
        lines.append("Flows:")
    for flow in scenario.flows:
        lines.append(f"  {flow.protocol} {flow.source} > {flow.destination} "
                     f"start={flow.start:g}s stop={flow.stop:g}s" +
                     (f" rate={flow.rate:g}/s" if flow.protocol != "tcp" else "") +
                     (f" size={flow.size}" if flow.size else "") +
                     (f" congestion={flow.congestion}" if flow.congestion else ""))
    if scenario.events:
        lines.append("Events:")
    for event in scenario.events:
        if isinstance(event, LinkEvent):
            subject = (", ".join(f"{link.sender} > {link.receiver}" for link in event.links) +
                       _impairments(Quality(event.loss or 0, event.rate)))
        else:
            subject = " ".join([*event.nodes, *([f"{event.length:g}s"] if event.length else []),
                                *(f"{key}={value.text}" for key, value in event.config.items())])
        lines.append(f"  {event.time:g}s {event.action} {subject}")
    for bound, share in (("least", scenario.min_delivery), ("most", scenario.max_delivery)):
        if share is not None:
            lines.append(f"Expected: at {bound} {100 * share:g}% delivered")
    return lines
