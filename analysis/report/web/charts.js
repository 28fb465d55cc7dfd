// Line and bar charts, by Chart.js.
"use strict";

Object.assign(
  Chart.defaults, {animation: false, color: SOFT, borderColor: FAINT, maintainAspectRatio: false});
Object.assign(Chart.defaults.font, {family: getComputedStyle(document.body).fontFamily, size: 11});

const DASHED = {
  borderDash: [6, 4],
  borderWidth: 1
};
const DOTTED = {
  borderDash: [2, 3],
  borderWidth: 2
};

/** The points of two series of one table. A null leaves a gap. */
function points(count, xs, ys) {
  return range(count).map((index) => ({x: at(xs, index), y: at(ys, index) ?? NaN, index}));
}

function line(label, data, ink, more = {}) {
  const pointRadius = data.length === 1 ? 3 : 0;
  return {label, data, borderColor: ink, backgroundColor: ink, borderWidth: 1.6, pointRadius, ...more};
}

/** It spans its data, or `min` to `max`, and has round ticks at least `least` apart. */
function axis(title, more = {}, least = 0) {
  const afterBuildTicks = (scale) => {
    const count = scale.isHorizontal() ? scale.chart.width / 70 : scale.chart.height / 32;
    scale.ticks = ticks(scale.min, scale.max, count, least).map((value) => ({value}));
  };
  return {
    type: "linear",
    bounds: "data",
    offset: false,
    grid: {offset: false},
    title: {display: Boolean(title), text: title, padding: 0},
    afterBuildTicks,
    ...more,
    ticks: {callback: (value) => number(value, 8), maxRotation: 0, ...more.ticks},
  };
}

/** An upright axis, with some room beyond the data. */
function valueAxis(more = {}, least = 0) {
  const afterDataLimits = (scale) => {
    const room = Math.max(0.06 * (scale.max - scale.min), 1e-6 * Math.abs(scale.max), 1e-9);
    scale.min -= more.beginAtZero ? 0 : room;
    scale.max += room;
  };
  return axis("", {afterDataLimits, ...more}, least);
}

const stepAxis = () => axis("step", {}, 1);
const iterationAxis = (more = {}) => axis("iteration, over both phases and all steps", more, 1);

/** Spreads out the first iterations, in which a negotiation does most of its work. */
function logIterationAxis() {
  const marks = range(10).flatMap((power) => [1, 2, 5].map((factor) => ({value: factor * 10 ** power})));
  const afterBuildTicks = (scale) =>
    (scale.ticks = marks.filter(({value}) => value >= scale.min && value <= scale.max));
  return axis("iteration, on a logarithmic scale", {type: "logarithmic", afterBuildTicks});
}

const countAxis = () => valueAxis({beginAtZero: true, suggestedMax: 1}, 1);

/** Says which step and phase a point of an iteration table belongs to. */
function iterationTitle(iterations, {index}) {
  const [step, phase, iteration] = ["step", "phase", "iteration"].map((name) => at(iterations[name], index));
  return `step ${step}, ${PHASES[phase]} iteration ${iteration}`;
}

/** `title(point, dataset)` heads the tooltip. A point may have a name of its own. */
function chart(parent, datasets, x, y, title) {
  const canvas = add(add(parent, "div", "plot"), "canvas");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", parent.querySelector("h3")?.textContent ?? "chart");
  const callbacks = {
    title: ([item]) => (item ? title(item.raw, item.dataset) : ""),
    label: ({raw, dataset}) => `${raw.name ?? dataset.label}: ${number(raw.y)}`,
  };
  return new Chart(canvas, {
    type: "line",
    data: {datasets},
    options: {
      parsing: datasets.some((dataset) => dataset.unsorted) ? undefined : false,
      scales: {x, y},
      interaction: {mode: "nearest", axis: "xy", intersect: false},
      plugins: {legend: {display: false}, tooltip: {callbacks, filter: (_, index) => index < 8}},
    },
  });
}
