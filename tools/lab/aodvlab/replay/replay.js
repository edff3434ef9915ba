// Plays the data that timeline.py makes. What is drawn depends on the time alone, so seeking is
// as exact as playing. Text from the run goes into the page as text, never as markup.
"use strict";

const COLORS = ["#1f66c1", "#0b8a7a", "#8446b8", "#c2418f", "#5f7d12", "#2a9bd0"];
const MAP = { width: 900, most: 620, least: 320, margin: 50, side: 130, longestHop: 190 };
const ENDINGS = { "no route": " (no route)", loop: " (a loop)", unknown: " (not known from here)" };

const byId = (id) => document.getElementById(id);

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// In a list of [time, ...], the index of the last entry that has begun, or -1.
function indexAt(changes, time) {
  let low = 0, high = changes.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (changes[middle][0] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const valueAt = (changes, time) => (changes[indexAt(changes, time)] || []).slice(1);

function positionAt(track, time) {
  const index = indexAt(track, time);
  const [t0, x0, y0] = track[index];
  if (index === track.length - 1) return [x0, y0];
  const [t1, x1, y1] = track[index + 1];
  const done = (time - t0) / (t1 - t0);
  return [x0 + (x1 - x0) * done, y0 + (y1 - y0) * done];
}

// The greatest of 1, 2, 5, 10, 20... that is within a limit.
function roundDown(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((digit) => digit * power <= limit) || 1);
}

// Fits all the places that nodes visit into the map.
function fit(run) {
  const points = run.nodes.flatMap(({ track }) => [
    ...track.filter(([time]) => time <= run.duration).map((point) => point.slice(1)),
    positionAt(track, run.duration)]);
  const [xs, ys] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]).sort((a, b) => a - b);
    const [low, high] = [values[0], values[values.length - 1]];
    return { middle: (low + high) / 2, size: high - low };
  });
  const scale = Math.min((MAP.width - 2 * MAP.side) / xs.size,
    (MAP.most - 2 * MAP.margin) / ys.size, (run.range ? 2 : 1) * MAP.longestHop / (run.range || 1));
  const height = Math.max(MAP.least, ys.size * scale + 2 * MAP.margin);
  const project = ([x, y]) =>
    [MAP.width / 2 + (x - xs.middle) * scale, height / 2 + (y - ys.middle) * scale];
  return { scale, height, project };
}

// SVG path data from a to b, less `gap` at each end, moved `aside` and bent by `bow`.
function stroke([ax, ay], [bx, by], { gap = 0, aside = 0, bow = 0, head = 0 }) {
  const length = Math.hypot(bx - ax, by - ay) || 1;
  const [ux, uy] = [(bx - ax) / length, (by - ay) / length];
  const at = (along, across) =>
    `${ax + ux * along - uy * (across + aside)},${ay + uy * along + ux * (across + aside)}`;
  const start = Math.min(gap, length / 3), end = length - start;
  const line = `M${at(start, bow / 3)}Q${at(length / 2, bow)} ${at(end, bow / 3)}`;
  const lean = bow / 3 + head * 1.6 * (bow * 2 / 3) / (end - length / 2);
  return !head ? line : `${line}M${at(end - head * 1.6, lean + head)}L${at(end, bow / 3)}` +
    `L${at(end - head * 1.6, lean - head)}`;
}

// Where a node's label goes: below, above, right or left, whichever is clear of its links.
function labelSide(run, node) {
  const sides = [[0, 1], [0, -1], [1, 0], [-1, 0]];
  if (run.range) return sides[0];
  const [x, y] = positionAt(node.track, 0);
  const others = run.links.flatMap(({ a, b }) => (a === node.name ? b : b === node.name ? a : []));
  const ways = run.nodes.filter(({ name }) => others.includes(name))
    .map(({ track }) => positionAt(track, 0)).map(([ox, oy]) => [ox - x, oy - y]);
  const isClear = ([sx, sy]) =>
    ways.every(([dx, dy]) => (dx * sx + dy * sy) / Math.hypot(dx, dy) < 0.65);
  return sides.find(isClear) || sides[0];
}

// Who holds what against whom: the log's entries that are in force.
function grudgesAt(run, time) {
  const held = new Map();
  for (const entry of run.log.filter((each) => each.time <= time)) {
    const pair = `${entry.node} ${entry.subject}`;
    if (entry.kind === "release") held.delete(`blacklist ${pair}`);
    if (["blacklist", "detour"].includes(entry.kind)) held.set(`${entry.kind} ${pair}`, entry);
  }
  return [...held.values()].filter((entry) => !entry.period || time < entry.time + entry.period);
}

function routesAt(run, time) {
  const links = new Map(run.links.map((link) => [`${link.a} ${link.b}`, link.states]));
  const state = (a, b) => valueAt(links.get(`${a} ${b}`) || [], time);
  const reaches = (a, b) => state(a, b)[0] || state(b, a)[1];
  return run.routes.flatMap((route, number) => {
    if (!route.active.some(([start, stop]) => start <= time && time <= stop)) return [];
    const [names, end] = valueAt(route.paths, time);
    const hops = names.slice(1).map((to, index) =>
      ({ from: names[index], to, works: reaches(names[index], to) }));
    return [{ ...route, number, names, end, hops,
      tint: `--tint: ${COLORS[number % COLORS.length]}` }];
  });
}

// Each view builds its part of the page, and returns a function that shows a moment in it.

function mapView(run) {
  const map = byId("map");
  const { scale, height, project } = fit(run);
  const radius = Math.max(3, Math.min(13, 48 / Math.sqrt(run.nodes.length)));
  const fontSize = Math.max(10, radius + 4);
  const ends = new Set(run.routes.flatMap((route) => [route.source, route.destination]));

  map.setAttribute("viewBox", `0 0 ${MAP.width} ${height}`);
  if (run.range) {
    add(map, "path", { class: "link", d: `M12,${height - 16}v5h${run.range * scale}v-5` });
    add(map, "text", { class: "scale", x: 18, y: height - 16 }, `range ${run.range} m`);
  }
  const good = add(map, "path", { class: "link" }), poor = add(map, "path", { class: "link poor" });
  const lines = add(map, "g");
  const shapes = run.nodes.map((node) => {
    const shape = add(map, "g", { class: "node", "data-name": node.name, "font-size": fontSize });
    const role = node.adversary || (node.kind === "aodvd" ? "" : node.kind);
    shape.classList.toggle("adversary", node.adversary !== null);
    shape.classList.toggle("end", ends.has(node.name));
    add(shape, "title", {}, `${node.name} ${node.address} ${role}`);
    add(shape, "circle", { class: "ring", r: radius + 4.5 });
    add(shape, "circle", { class: "body", r: radius });
    if (run.nodes.length <= 120 || role || ends.has(node.name)) {
      const [right, down] = labelSide(run, node);
      add(shape, "text", { x: right * (radius + 8), y: down * (radius + 5 + fontSize / 2),
        dy: "0.35em", "text-anchor": ["end", "middle", "start"][right + 1] },
      role ? `${node.name} (${role})` : node.name);
    }
    return shape;
  });
  map.append(...map.querySelectorAll(".end"), ...map.querySelectorAll(".adversary")); // on top

  function drawLinks(places, time) {
    const drawn = new Map([[good, ""], [poor, ""]]);
    for (const { a, b, states } of run.links) {
      const [there, back, lossy] = valueAt(states, time);
      if (!there && !back) continue;
      const [from, to] = (there ? [a, b] : [b, a]).map((name) => places.get(name));
      const kind = there && back && !lossy ? good : poor;
      drawn.set(kind, drawn.get(kind) +
        stroke(from, to, there && back ? {} : { gap: radius + 2, head: 5 }));
    }
    drawn.forEach((d, path) => path.setAttribute("d", d));
  }

  function drawRoutes(places, routes) {
    const sharers = new Map();
    for (const { hops, tint } of routes) {
      for (const { from, to, works } of hops) {
        // Routes that share a hop lie side by side, each on its own right.
        const lane = sharers.get(`${from} ${to}`) || 0;
        const aside = routes.length > 1 ? 3 + 4 * Math.min(lane, 3) : 0;
        sharers.set(`${from} ${to}`, lane + 1);
        add(lines, "path", { class: works ? "route" : "route broken", style: tint,
          d: stroke(places.get(from), places.get(to),
            { gap: radius + 4, aside, head: works ? radius / 3 + 1 : 0 }) });
      }
    }
  }

  return ({ time, routes }) => {
    const places = new Map(run.nodes.map((node) =>
      [node.name, project(positionAt(node.track, time))]));
    const grudges = grudgesAt(run, time).filter((entry) => places.has(entry.subject));

    drawLinks(places, time);
    lines.replaceChildren();
    for (const { kind, node, subject } of grudges) {
      add(lines, "path", { class: `grudge ${kind}`, d: stroke(places.get(node), places.get(subject),
        { gap: radius + 6, bow: -2.6 * radius, head: 4 }) });
    }
    drawRoutes(places, routes);
    run.nodes.forEach(({ name, running }, index) => {
      shapes[index].setAttribute("transform", `translate(${places.get(name)})`);
      shapes[index].classList.toggle("down", !valueAt(running, time)[0]);
      shapes[index].classList.toggle("blacklisted",
        grudges.some((entry) => entry.kind === "blacklist" && entry.subject === name));
    });
  };
}

function routeList() {
  return ({ routes }) => {
    byId("routes").replaceChildren();
    for (const { source, destination, names, end, hops, tint } of routes) {
      const item = add(byId("routes"), "li", { style: tint });
      const broken = hops.find((hop) => !hop.works);
      add(item, "b", {}, `${source} to ${destination}: `);
      item.append(names.join(" > "),
        broken ? ` (no link from ${broken.from} to ${broken.to})` : ENDINGS[end] || "");
    }
  };
}

function logView(run, seek) {
  const list = byId("log");
  const attackers = new Set(run.nodes.filter((node) => node.adversary).map((node) => node.name));
  const items = run.log.map(({ time, kind, subject, what, why }) => {
    const item = add(list, "li", { class: kind });
    const button = add(item, "button", { type: "button" });
    add(button, "time", {}, `${time.toFixed(2)} s`);
    add(button, "b", {}, what);
    if (kind === "blacklist" && !attackers.has(subject)) button.append(" (not an attacker)");
    if (why) add(button, "small", {}, why);
    button.addEventListener("click", () => seek(time));
    return item;
  });
  let shown = 0;

  return ({ time }) => {
    const past = run.log.filter((entry) => entry.time <= time).length;
    const newest = items[past - 1];
    items.forEach((item, index) => item.classList.toggle("later", index >= past));
    if (past !== shown && !list.matches(":hover")) {
      list.scrollTop = newest ? newest.offsetTop - list.clientHeight / 2 : 0;
    }
    shown = past;
  };
}

function deliveryView(run, seek) {
  const chart = byId("chart");
  const { width, sent, lost } = run.delivery;
  const tallest = Math.max(1, ...sent);
  const bar = (kind, index, base, count) => count && add(chart, "rect", { class: kind,
    x: index * width, width: width * 0.9, y: 100 - 82 * (base + count) / tallest,
    height: 82 * count / tallest });

  chart.setAttribute("viewBox", `0 0 ${run.duration} 100`);
  sent.forEach((count, index) => {
    bar("delivered", index, 0, count - lost[index]);
    bar("lost", index, count - lost[index], lost[index]);
  });
  const future = add(chart, "rect", { class: "future", height: 100 });
  for (const { time, kind } of run.log) {
    add(chart, "line", { class: kind, x1: time, x2: time, y2: 14 });
  }
  const cursor = add(chart, "line", { y2: 100 });
  const step = roundDown(run.duration / 5);
  for (let tick = 0; tick * step <= run.duration; tick++) {
    add(byId("axis"), "span", { style: `left: ${100 * tick * step / run.duration}%` },
      `${Number((tick * step).toFixed(3))} s`);
  }
  chart.addEventListener("click", (event) => {
    const box = chart.getBoundingClientRect();
    seek(run.duration * (event.clientX - box.left) / box.width);
  });

  return ({ time }) => {
    const bars = time >= run.duration ? sent.length : Math.floor(time / width + 1e-6);
    const [all, missing] = [sent, lost].map((counts) =>
      counts.slice(0, bars).reduce((sum, count) => sum + count, 0));
    future.setAttribute("x", time);
    future.setAttribute("width", run.duration - time);
    cursor.setAttribute("x1", time);
    cursor.setAttribute("x2", time);
    byId("delivered").textContent = sent.some(Boolean)
      ? `Of ${all} packets sent so far, ${all - missing} arrive (green) and ${missing} do not (red)`
      : "No UDP or ping packets";
  };
}

function main() {
  const run = JSON.parse(byId("run").textContent);
  const views = [mapView(run), routeList(), logView(run, seek), deliveryView(run, seek)];
  let time = 0, frame = null;

  function seek(to) {
    time = Math.max(0, Math.min(to, run.duration));
    byId("time").value = time;
    byId("clock").value = `${time.toFixed(2)} s`;
    const moment = { time, routes: routesAt(run, time) };
    views.forEach((show) => show(moment));
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    byId("play").textContent = "Play";
  }

  function play() {
    let last = null;
    const advance = (now) => {
      // A hidden tab gets no frames, and should not miss the run.
      seek(time + Math.min(now - (last || now), 250) / 1000 * byId("speed").value);
      last = now;
      if (time < run.duration) frame = requestAnimationFrame(advance);
      else pause();
    };
    if (time >= run.duration) seek(0);
    frame = requestAnimationFrame(advance);
    byId("play").textContent = "Pause";
  }

  const toggle = () => (frame === null ? play() : pause());
  const followAddress = () => seek(Number(location.hash.replace("#t=", "")) || 0);
  byId("time").max = run.duration;
  byId("time").addEventListener("input", (event) => seek(Number(event.target.value)));
  byId("time").addEventListener("keydown", (event) => {
    if (event.key !== " ") return;
    event.preventDefault();
    toggle();
  });
  byId("play").addEventListener("click", toggle);
  window.addEventListener("hashchange", followAddress);
  followAddress();
}

main();
