"use strict";
// Text from the file reaches the page through textContent only.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const slider = byId("time");
const WALL = 100; // from the middle of a view to a wall
const TRAIL_SECONDS = 1.5;
const NAMED = 12; // more names than this would hide the room
const NOTHING = [];
let now = 0;
let chosen = null;
let members = null; // what the chosen programme holds now

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  node.textContent = text;
  return parent.appendChild(set(node, attributes));
}

function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

const show = (node, shown) => node.toggleAttribute("hidden", !shown);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const fixed = (value, digits) => (+value.toFixed(digits) + 0).toFixed(digits).replace("-", "−");

function clock(seconds, digits = 3) {
  const whole = Math.floor(+seconds.toFixed(digits));
  const two = (value) => String(value).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  const head = minutes > 59 ? `${Math.floor(minutes / 60)}:${two(minutes % 60)}` : minutes;
  return `${head}:${two(whole % 60)}${digits ? seconds.toFixed(digits).slice(-digits - 1) : ""}`;
}

/** The last index whose value is at most `time`, or -1. */
function indexAt(times, time) {
  let low = -1;
  for (let high = times.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

// What changes in steps

function unpackSteps({ id, waits, picks, values, items }) {
  let total = 0;
  const whole = values.map((value) => value.map((at) => items[at]));
  return { id, times: waits.map((wait) => (total += wait) / 1000), values: picks.map((at) => whole[at]) };
}

/** Sets each series' `value`, which is empty while it is not there. True if any is another. */
function follow(series, time) {
  let changed = false;
  for (const one of series) {
    const value = one.values[indexAt(one.times, time)] ?? NOTHING;
    changed ||= value !== one.value;
    one.value = value;
  }
  return changed;
}

// The tree

const beds = data.beds.map(unpackSteps);
/** An element's value is the IDs that it holds, and then the parts of its line. */
const elements = new Map(data.elements.map((one) => [one.id, unpackSteps(one)]));
const valueOf = (id) => elements.get(id)?.value ?? NOTHING;
const partOf = (id, is) => valueOf(id).slice(1).find(is)?.[1];
const nameOf = (id) => partOf(id, ([style]) => style === "name");
const isGone = (id) => !!data.scenes && elements.has(id) && !valueOf(id).length;

function reach(id, found = new Set()) {
  for (const waiting = [id]; waiting.length; ) {
    const next = waiting.pop();
    if (found.has(next)) continue;
    found.add(next);
    for (const inner of valueOf(next)[0] ?? []) waiting.push(inner);
  }
  return found;
}

function drawLine(item) {
  const value = valueOf(item.dataset.key);
  if (item.drawn === value) return;
  item.drawn = value;
  const line = item.querySelector(".parts");
  line.replaceChildren();
  for (const [style, text, title] of value.slice(1)) {
    add(line, "bdi", { class: style, ...(title && { title }) }, text).after(" ");
  }
}

function drawBranch(list, isHeld) {
  for (const item of list?.children ?? []) {
    const [holds] = valueOf(item.dataset.key);
    show(item, holds && isHeld(item.dataset.key));
    if (item.hidden) continue;
    drawLine(item);
    drawBranch(item.querySelector("ul"), (id) => holds.includes(id));
  }
}

function drawTree() {
  const reached = new Set();
  const [programmes, loose] = document.querySelectorAll("#tree > ul");
  for (const list of [programmes, loose]) drawBranch(list, (id) => !reached.has(id) && reach(id, reached));
  if (loose) show(loose.previousElementSibling, loose.querySelector(":scope > :not([hidden])"));
  for (const node of document.querySelectorAll("[data-count]")) {
    const kind = node.dataset.count;
    const count = [...elements.values()].filter(({ value }) => value[1]?.[0] === `kind ${kind}`).length;
    node.textContent = `${count ? count.toLocaleString("en") : "no"} ${kind}${count === 1 ? "" : "s"}`;
  }
  for (const option of [...(byId("programme")?.options ?? [])].slice(1)) {
    const language = partOf(option.value, ([, , title]) => title === "Language");
    if (!isGone(option.value)) option.dataset.name = nameOf(option.value) + (language ? ` (${language})` : "");
    option.dataset.name ??= option.textContent;
    option.textContent = option.dataset.name + (isGone(option.value) ? ", not in this scene" : "");
  }
}

function drawScene(time) {
  const { count, numbers, starts, audible, picks, texts } = data.scenes;
  const at = indexAt(starts, time);
  const which = `${numbers[at].toLocaleString("en")} of ${count.toLocaleString("en")}`;
  const what = texts[picks[at]] && `: ${texts[picks[at]]}${audible[at] ? "" : " (not heard)"}`;
  const words = `${starts.length < count ? "Last mark: scene" : "Scene"} ${which}, from ${clock(starts[at])}${what}`;
  for (const node of document.querySelectorAll(".scene output")) node.textContent = node.title = words;
}

// Paths

function unpack(object) {
  const angle = object.polar ? 100 : 1000;
  [object.times, ...object.columns] = [1000, angle, angle, 1000, 1000, 100, 1].map((scale, at) => {
    let total = 0;
    const next = (_, row) => (total += object.steps[at][row] ?? 0) / scale;
    return Float64Array.from({ length: object.count }, next);
  });
}

/** Where an object is, or null while it is not there. */
function stateAt(object, time) {
  const { times, columns } = object;
  const at = indexAt(times, time);
  if (at < 0 || at === times.length - 1 || !columns[5][at]) return null;
  const part = (time - times[at]) / (times[at + 1] - times[at]);
  const [a, b, c, gain, extent] = columns.map((v) => v[at] + (v[at + 1] - v[at]) * part);
  if (!object.polar) return { place: [a, b, c], own: [a, b, c], gain, extent };
  const [azimuth, elevation] = [a, b].map((degrees) => (degrees * Math.PI) / 180);
  const level = c * Math.cos(elevation);
  const place = [-level * Math.sin(azimuth), level * Math.cos(azimuth), c * Math.sin(elevation)];
  return { place, own: [a - 360 * Math.round(a / 360), b, c], gain, extent };
}

function inWords(object, [a, b, c]) {
  if (!object.polar) return `x ${fixed(a, 2)} y ${fixed(b, 2)} z ${fixed(c, 2)}`;
  return `az ${fixed(a, 1)}° el ${fixed(b, 1)}°` + (c === 1 ? "" : ` d ${fixed(c, 2)}`);
}

// The room

const views = [
  { svg: byId("above"), axes: [0, 1], sides: ["FRONT", "BACK", "LEFT", "RIGHT"], facing: 0 },
  { svg: byId("side"), axes: [1, 2], sides: ["UP", "DOWN", "BACK", "FRONT"], facing: 90 },
];

function project({ axes }, place) {
  return [place[axes[0]], -place[axes[1]]].map((v) => +(WALL * clamp(v, -1.25, 1.25)).toFixed(2));
}

function drawRoom(view) {
  const { svg, sides } = view;
  add(svg, "rect", { class: "floor", x: -WALL, y: -WALL, width: 2 * WALL, height: 2 * WALL, rx: 3 });
  add(svg, "circle", { class: "grid", r: WALL, "stroke-dasharray": "2 3" });
  add(svg, "path", { class: "grid", d: `M${-WALL} 0H${WALL}M0 ${-WALL}V${WALL}` });
  ["translate(0 -129)", "translate(0 129)", "rotate(-90) translate(0 -130)", "rotate(90) translate(0 -130)"]
    .forEach((transform, at) => add(svg, "text", { class: "side-name", transform }, sides[at]));
  const head = "M-2.4-5.5 0-9 2.4-5.5A6 6 0 1 1-2.4-5.5Z";
  add(svg, "path", { class: "listener", d: head, transform: `rotate(${view.facing})` });
  for (const layer of ["speakers", "trails", "objects", "tags"]) view[layer] = add(svg, "g");
}

/** Loudspeakers that a view puts in one place share a mark and a label. */
function drawSpeakers(view) {
  const places = [];
  const used = beds.filter(({ id }) => !members || !id || members.has(id)).flatMap(({ value }) => value);
  for (const speaker of [...new Set(used)].map((at) => data.speakers[at])) {
    const [x, y] = project(view, speaker.at);
    let place = places.find((other) => Math.hypot(other.x - x, other.y - y) < 4);
    if (!place) places.push((place = { x, y, labels: new Set(), lfe: speaker.lfe }));
    place.labels.add(speaker.label);
  }
  view.speakers.replaceChildren();
  view.taken = [];
  for (const { x, y } of places) view.taken.push([x, y, 8, 8]);
  for (const { x, y, labels, lfe } of places) {
    const mark = add(view.speakers, "g", { class: lfe ? "speaker lfe" : "speaker" });
    add(mark, "title", {}, [...labels].join(", "));
    add(mark, "rect", { x: x - 3.5, y: y - 3.5, width: 7, height: 7, rx: 1.5 });
    const paired = (label) => [..."+-"].every((sign) => labels.has(label.replace(/[+-]/, sign)));
    const short = [...labels].map((label) => (paired(label) ? label.replace(/[+-]/, "±") : label));
    const text = [...new Set(short)].join(" ");
    const spot = freeSpot(view.taken, x, y, 4.2 * text.length, 10);
    if (spot) add(mark, "text", spot, text);
  }
}

/** A place for a label near a mark that nothing covers yet, away from the middle if it can be. */
function freeSpot(taken, x, y, width, gap) {
  const [out, up] = [x < 0 ? -1 : 1, y <= 0 ? -1 : 1];
  const aside = gap + width / 2;
  const spots = [[out * aside, 0], [0, up * (gap + 3)], [0, -up * (gap + 3)], [-out * aside, 0]];
  if (Math.abs(y) > Math.abs(x)) spots.unshift(spots[1]);
  for (let row = 1; row < 4; row++) {
    const far = gap + 3 + 4 * row;
    spots.push([-out * aside, 5 * row], [0, up * far], [0, -up * far]);
  }
  for (const [dx, dy] of spots) {
    const [left, top] = [x + dx, y + dy];
    const inside = Math.abs(left) + width / 2 < 126 && Math.abs(top) < 122;
    const covers = ([a, b, w, h]) => Math.abs(a - left) < (w + width) / 2 && Math.abs(b - top) < (h + 7.5) / 2;
    if (inside && !taken.some(covers)) {
      taken.push([left, top, width + 2, 7.5]);
      return { x: left, y: top };
    }
  }
  return null;
}

function makeObject(object, index) {
  unpack(object);
  const coloured = (node) => (node.style.setProperty("--hue", (258 + 137.5 * index) % 360), node);
  const choose = () => {
    chosen = chosen === object ? null : object;
    for (const one of chosen ? [...data.objects, chosen] : data.objects) {
      views.forEach((view, at) => view.objects.append(one.marks[at].group));
    }
    draw();
  };
  object.marks = views.map((view) => {
    const group = coloured(add(view.objects, "g", { class: "object", "data-id": object.id }));
    const title = add(group, "title");
    const extent = add(group, "circle", { class: "extent" });
    const body = add(group, "circle", { class: "body" });
    add(group, "text", {}, index + 1);
    group.addEventListener("click", choose);
    return { group, title, extent, body, trail: coloured(add(view.trails, "path", { class: "trail" })) };
  });
  object.row = add(byId("cast"), "tr", { "data-id": object.id });
  object.button = add(add(object.row, "th", { scope: "row" }), "button");
  object.button.addEventListener("click", choose);
  coloured(add(object.button, "span", { class: "dot" }, index + 1));
  add(object.button, "bdi");
  object.cells = [add(object.row, "td"), add(object.row, "td")];
}

/** The chosen object's whole path, and the last moments of any other's. */
function trailOf(object, time) {
  const [from, to, steps] = object === chosen ? [0, data.length, 1500] : [time - TRAIL_SECONDS, time, 24];
  return Array.from({ length: steps + 1 }, (_, at) => stateAt(object, from + ((to - from) * at) / steps));
}

function drawObject(object, time) {
  const included = (!members || members.has(object.id)) && !isGone(object.id);
  const label = (nameOf(object.id) ?? object.name) + object.part;
  if (label !== object.label) {
    object.label = object.button.title = object.button.lastChild.textContent = label;
    for (const { title } of object.marks) title.textContent = label;
  }
  const state = included ? stateAt(object, time) : null;
  const trail = state || (included && object === chosen) ? trailOf(object, time) : [];
  views.forEach((view, at) => {
    const mark = object.marks[at];
    const line = trail.map((s, n) => (s ? (trail[n - 1] ? "L" : "M") + project(view, s.place) : ""));
    set(mark.trail, { d: line.join("") });
    for (const node of [mark.group, mark.trail]) node.classList.toggle("chosen", object === chosen);
    show(mark.group, state);
    if (!state) return;
    set(mark.group, { transform: `translate(${project(view, state.place)})` });
    set(mark.extent, { r: state.extent && 9 + 22 * state.extent });
    mark.group.classList.toggle("muted", state.gain === 0);
  });
  show(object.row, included);
  object.row.className = object === chosen ? "chosen" : state ? "" : "absent";
  set(object.button, { "aria-pressed": object === chosen });
  object.cells[0].textContent = state ? inWords(object, state.own) : "not playing";
  const decibels = state && (state.gain ? `${fixed(20 * Math.log10(state.gain), 1)} dB` : "muted");
  object.cells[1].textContent = decibels ?? "";
  return state && { object, state };
}

/** Objects in one place show as rings around the top one, and share its name tag. */
function drawHeaps(view, at, present) {
  const heaps = [];
  const topFirst = [...present].reverse().sort((a, b) => (b.object === chosen) - (a.object === chosen));
  for (const { object, state } of topFirst) {
    const [x, y] = project(view, state.place);
    let heap = heaps.find((other) => Math.hypot(other.x - x, other.y - y) < 2);
    if (!heap) heaps.push((heap = { x, y, top: object, below: -1 }));
    heap.radius = 6.5 + 1.8 * Math.min(++heap.below, 3);
    set(object.marks[at].body, { r: heap.radius });
  }
  view.svg.classList.toggle("crowded", present.length > NAMED);
  view.tags.replaceChildren();
  const taken = [...view.taken, ...heaps.map(({ x, y, radius }) => [x, y, 2 * radius, 2 * radius])];
  for (const { x, y, top, below, radius } of heaps) {
    if (heaps.length > NAMED && top !== chosen) continue;
    const short = top.label.length > 22 ? `${top.label.slice(0, 21)}…` : top.label;
    const name = short + (below ? ` +${below}` : "");
    const spot = freeSpot(taken, x, y, 4.2 * name.length, radius + 2);
    if (spot) add(view.tags, "text", { class: "tag", ...spot }, name);
  }
}

// The frames

const chart = { svg: byId("chart"), left: 48, top: 30, bottom: 132 };

function drawChart() {
  const { svg, left, top, bottom } = chart;
  const { flow } = data;
  const right = svg.clientWidth - 2;
  const most = Math.max(flow.room, flow.largest, 1);
  const y = (bytes) => bottom - ((bottom - top) * bytes) / most;
  const x = (time) => left + (right - left) * clamp(time / (data.length || 1), 0, 1);
  chart.x = x;
  chart.timeAt = (at) => ((at - left) / (right - left)) * data.length;
  svg.replaceChildren();
  for (const bytes of [0, Math.round(most / 2), most]) {
    add(svg, "path", { class: "grid", d: `M${left} ${y(bytes)}H${right}` });
    add(svg, "text", { class: "end", x: left - 6, y: y(bytes) }, bytes.toLocaleString("en"));
  }
  let bars = "";
  flow.starts.forEach((start, at) => {
    const full = x(flow.ends[at]) - x(start);
    const width = Math.max(1, full > 4 ? full - 1 : full);
    bars += `M${x(start)} ${bottom}V${y(flow.sizes[at])}h${width}V${bottom}Z`;
  });
  add(svg, "path", { class: "bar", d: bars });
  ["unheard", "change"].forEach((name, heard) => {
    const starts = data.scenes?.starts.filter((_, at) => at && data.scenes.audible[at] === heard) ?? [];
    const d = starts.map((start) => `M${x(start) - 1.5} ${bottom + 3}h3v${heard ? 11 : 6}h-3Z`).join("");
    add(svg, "path", { class: name, d });
  });
  if (flow.room) {
    add(svg, "path", { class: "limit", d: `M${left} ${y(flow.room)}H${right}` });
    add(svg, "text", { class: "end", x: right, y: y(flow.room) - 9 }, `room at ${flow.level}, in bytes`);
  }
  for (const fault of flow.faults) {
    const d = `M${x(fault.time) - 5} 2h10l-4.4 9V${bottom}h-1.2V11Z`;
    add(add(svg, "path", { class: "fault", d }), "title", {}, `${clock(fault.time)} ${fault.text}`);
  }
  const rounds = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600];
  const step = rounds.find((seconds) => x(seconds) - left > 70) ?? (data.length || 1);
  for (let at = 0; x(at * step) < right - 24 && at < 100 * data.length; at++) {
    const place = { x: x(at * step), y: bottom + 25, class: at ? "" : "start" };
    add(svg, "text", place, clock(at * step, step < 0.1 ? 2 : step < 1 ? 1 : 0));
  }
  chart.now = add(svg, "path", { class: "now" });
  drawFrame();
}

function drawFrame() {
  const { flow } = data;
  const at = indexAt(flow.starts, now);
  set(chart.now, { d: `M${chart.x(now)} ${chart.top - 4}V${chart.bottom + 14}` });
  const size = at >= 0 && now <= flow.ends[at] + 0.001 ? flow.sizes[at] : null;
  const words = size === null ? "no frame" : `${size.toLocaleString("en")} bytes`;
  byId("frame").textContent = `${clock(now)}: ${words}`;
}

// Time

/** `anew` says that something other than the time has changed. */
function draw(anew = false) {
  // At the very end, show the last moment and not an empty room.
  const time = Math.max(0, Math.min(now, data.length - 1e-6));
  const [tree, speakers] = [elements.values(), beds].map((series) => follow(series, time));
  if (tree && data.scenes) drawTree();
  if (tree || speakers || anew) {
    const programme = byId("programme");
    members = programme?.selectedIndex > 0 ? reach(programme.value) : null;
    views.forEach(drawSpeakers);
  }
  if (data.scenes) drawScene(time);
  const present = data.objects.map((object) => drawObject(object, time)).filter(Boolean);
  views.forEach((view, at) => drawHeaps(view, at, present));
  byId("clock").textContent = `${clock(now)} / ${clock(data.length)}`;
  set(slider, { "aria-valuetext": clock(now) });
  if (chart.now) drawFrame();
}

function seek(time) {
  slider.value = now = clamp(time, 0, data.length);
  draw();
}

let playing = null;
function play(on) {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (now >= data.length) seek(0);
  let last = null;
  const step = (stamp) => {
    seek(now + ((stamp - (last ?? stamp)) / 1000) * byId("speed").value);
    last = stamp;
    if (now < data.length) playing = requestAnimationFrame(step);
    else play(false);
  };
  playing = requestAnimationFrame(step);
}

byId("play").addEventListener("click", () => play(playing === null));
byId("play").disabled = slider.disabled = !data.length;
slider.addEventListener("input", () => seek(+slider.value));
slider.addEventListener("keydown", (event) => {
  // The slider's own step is a millisecond, which is too fine for the arrow keys.
  const way = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
  if (way) seek(now + way * (event.shiftKey ? 0.01 : clamp(data.length / 100, 0.01, 1)));
  else if (event.key === " ") play(playing === null);
  else return;
  event.preventDefault();
});
byId("programme")?.addEventListener("change", () => draw(true));
for (const button of document.querySelectorAll("[data-step]")) {
  const { starts } = data.scenes;
  const next = () => (button.dataset.step > 0 ? indexAt(starts, now) + 1 : indexAt(starts, now - 1e-6));
  button.addEventListener("click", () => seek(starts[next()] ?? now));
}
document.addEventListener("click", ({ target }) => {
  const link = target.closest("a[href^='#']");
  if (link?.dataset.time) seek(+link.dataset.time);
  let fold = link && byId(link.hash.slice(1));
  // An element that this scene lacks is shown at a time that has it.
  const element = fold?.closest("#tree [hidden]") && elements.get(fold.closest("li").dataset.key);
  if (element) seek(element.times[element.values.findIndex((value) => value.length)]);
  while ((fold = fold?.parentElement.closest("details"))) fold.open = true;
});

views.forEach(drawRoom);
data.objects.forEach(makeObject);
if (data.flow) {
  drawChart();
  new ResizeObserver(drawChart).observe(chart.svg);
  chart.svg.addEventListener("click", ({ clientX }) => {
    seek(chart.timeAt(clientX - chart.svg.getBoundingClientRect().left));
  });
}
draw(true);
