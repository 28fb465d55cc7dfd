// The parts of a page. Text only ever enters it as text nodes, never as markup.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
const INK = "#1d2733";
const SOFT = "#5d6b7b";
const FAINT = "#e6eaef";
const ALARM = "#c62f3b";
const PHASES = ["opening", "stationary", "trajectory", "closing"];
const PALETTE = [
  "#2f6fd0",
  "#e0762b",
  "#2a9d6a",
  "#8e5fc9",
  "#d0508f",
  "#1fa3b8",
  "#b59a1e",
  "#8a5a44",
  "#b9a2e8",
  "#7fb236",
  "#1c3f80",
  "#f0a0a0",
];

window.addEventListener("error", (event) => {
  document.body.dataset.error = event.message;
  document.querySelector("main").append(element("p", {}, `The report could not be drawn: ${event.message}`));
});

/** As #rrggbb, so that an opacity can follow. */
function colour(index) {
  const part = (turn) =>
    Math.round((index % 2 ? 95 : 150) + 70 * Math.cos(2.4 * index + (2 * Math.PI * turn) / 3));
  return PALETTE[index] ?? `#${[0, 1, 2].map((turn) => part(turn).toString(16)).join("")}`;
}

const levelColour = (level) => colour(Math.max(level - 1, 0));
const range = (count) => Array.from({length: count}, (_, index) => index);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const clipped = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** A series whose values are all equal is stored as that one value. */
const at = (series, index) => (Array.isArray(series) ? series[index] : series);

function number(value, digits = 5) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return Number(value.toPrecision(digits)).toExponential();
  return value.toLocaleString(
    "en", {maximumSignificantDigits: Math.max(digits, Math.ceil(Math.log10(size + 1)))});
}

function duration(microseconds) {
  if (microseconds >= 1e6) return `${number(microseconds / 1e6, 3)} s`;
  return microseconds >= 1000 ? `${number(microseconds / 1000, 3)} ms` : `${number(microseconds, 3)} µs`;
}

/** The least and the greatest of the finite values. */
function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : [0, 0];
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function add(parent, tag, className = "", ...children) {
  return parent.appendChild(element(tag, className ? {className} : {}, ...children));
}

function heading(name, status, line) {
  document.title = `${name} · dempc`;
  const header = add(document.querySelector("main"), "header");
  add(add(header, "h1", "", name), "span", `badge ${status}`, status);
  add(header, "p", "", line);
  return header;
}

function section(id, title, lead) {
  document.querySelector("nav").append(element("a", {href: `#${id}`}, title));
  const node = element("section", {id}, element("h2", {}, title));
  if (lead) add(node, "p", "", lead);
  return document.querySelector("main").appendChild(node);
}

function card(parent, title, remark) {
  const node = add(parent, "div", "card");
  if (title) add(node, "h3", "", title, element("small", {}, remark ?? ""));
  return node;
}

/** Each entry is [name, colour] and perhaps a style: ring, dashed or dotted. */
function legend(parent, entries) {
  const node = add(parent, "div", "legend");
  for (const [name, ink, style] of entries) {
    const mark = element("i", {className: style ?? ""});
    Object.assign(mark.style, {background: ink, borderColor: ink});
    add(node, "span", "", mark, name);
  }
  return node;
}

function levelEntries(levels) {
  const entries = range(Math.min(levels, 16)).map((index) => [`level ${index + 1}`, colour(index)]);
  return levels > 16 ? [...entries, [`and ${levels - 16} more`, "transparent"]] : entries;
}

function choice(parent, label, names, chosen, onChange) {
  const select = element("select", {}, ...names.map((name) => element("option", {}, name)));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => onChange(select.selectedIndex));
  add(parent, "label", "", `${label} `, select);
  return select;
}

function table(parent, [head, ...rows]) {
  const node = add(add(parent, "div", "scroll"), "table");
  add(node, "tr", "", ...head.map((cell) => element("th", {}, cell)));
  for (const row of rows) add(node, "tr", "", ...row.map((cell) => element("td", {}, cell)));
}

/** Empties a part of the page, to draw it anew. */
function clear(node) {
  for (const canvas of node.querySelectorAll("canvas")) Chart.getChart(canvas)?.destroy();
  node.replaceChildren();
}

/**
 * A canvas that `paint(pen, width, height)` draws on, now and when its width changes. `describe(x, y)` may
 * give a text for the pointer's place. The result draws it again.
 */
function drawing(parent, label, height, paint, describe = () => null) {
  const canvas = add(parent, "canvas", "drawing");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", label);
  canvas.style.height = `${height}px`;
  const redraw = () => {
    const scale = window.devicePixelRatio;
    Object.assign(canvas, {width: canvas.clientWidth * scale, height: height * scale});
    const pen = canvas.getContext("2d");
    pen.scale(scale, scale);
    pen.font = `11px ${getComputedStyle(document.body).fontFamily}`;
    pen.textBaseline = "middle";
    paint(pen, canvas.clientWidth, height);
  };
  const tip = document.getElementById("tip");
  canvas.addEventListener("mousemove", (event) => {
    tip.textContent = describe(event.offsetX, event.offsetY) ?? "";
    tip.hidden = !tip.textContent;
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${event.clientY + 14}px`;
  });
  canvas.addEventListener("mouseleave", () => (tip.hidden = true));
  new ResizeObserver(redraw).observe(canvas);
  redraw();
  return redraw;
}

function write(pen, text, x, y, align = "center", ink = SOFT) {
  Object.assign(pen, {fillStyle: ink, textAlign: align});
  pen.fillText(text, x, y);
}

function stroke(pen, points, ink, width = 1) {
  Object.assign(pen, {strokeStyle: ink, lineWidth: width});
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

/** About `count` round numbers between two others. */
function ticks(low, high, count, least = 0) {
  const rough = Math.max((high - low) / Math.max(count, 1), least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  if (!(gap > 0)) return [low];
  const first = Math.ceil(low / gap);
  return range(Math.max(Math.floor(high / gap) - first + 1, 0)).map((index) => (first + index) * gap + 0);
}
