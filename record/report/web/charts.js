// Line and bar charts, by Chart.js.
"use strict";

Object.assign(Chart.defaults, { animation: false, color: SOFT, borderColor: FAINT, maintainAspectRatio: false });
Object.assign(Chart.defaults.font, { family: getComputedStyle(document.body).fontFamily, size: 11 });

const DASHED = { borderDash: [6, 4], borderWidth: 1 };
const DOTTED = { borderDash: [2, 3], borderWidth: 2 };

/** The points of two series of one table. A null leaves a gap. */
function points(count, xs, ys) {
  return range(count).map((index) => ({ x: at(xs, index), y: at(ys, index) ?? NaN, index }));
}

function line(label, data, ink, more = {}) {
  const pointRadius = data.length === 1 ? 3 : 0;
  return { label, data, borderColor: ink, backgroundColor: ink, borderWidth: 1.6, pointRadius, ...more };
}

function axis(title, more = {}) {
  const callback = (value) => number(Math.abs(value) < 1e-14 ? 0 : value, 7);
  const tickStyle = { callback, maxRotation: 0, includeBounds: false, ...more.ticks };
  return { type: "linear", title: { display: Boolean(title), text: title, padding: 0 }, ...more, ticks: tickStyle };
}

const wholeAxis = (title, more = {}) => axis(title, { ...more, ticks: { precision: 0 } });
const iterationAxis = (more = {}) => wholeAxis("iteration, over both phases and all steps", { bounds: "data", ...more });
const countAxis = () => wholeAxis("", { beginAtZero: true, suggestedMax: 1, grace: "5%" });

/** Says which step and phase a point of an iteration table belongs to. */
function iterationTitle(iterations, { index }) {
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
    label: ({ raw, dataset }) => `${raw.name ?? dataset.label}: ${number(raw.y)}`,
  };
  return new Chart(canvas, {
    type: "line",
    data: { datasets },
    options: {
      parsing: datasets.some((dataset) => dataset.unsorted) ? undefined : false,
      scales: { x, y },
      interaction: { mode: "nearest", axis: "xy", intersect: false },
      plugins: { legend: { display: false }, tooltip: { callbacks, filter: (_, index) => index < 8 } },
    },
  });
}
