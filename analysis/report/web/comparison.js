// A sweep's settings side by side. The last varied key runs along a chart; the others tell its lines apart.
"use strict";

const MEASURES = [
  ["Stationary cost for each agent", (run) => run.stationary_cost / run.agents],
  ["Iterations until the stationary cost settles", (run) => run.stationary_settled],
  ["Iterations until the cost over the horizon settles", (run) => run.horizon_settled],
  ["Stationary cost", (run) => run.stationary_cost],
  ["Closed-loop cost", (run) => run.closed_loop_cost],
  ["Iterations until conflicts end", (run) => run.conflict_free],
  ["Conflicts", (run) => run.conflicts],
  ["Level changes", (run) => run.level_changes],
  ["Solves", (run) => run.solves],
  ["Mean step, ms", (run) => run.step_ms],
  ["Mean solve, µs", (run) => run.solve_us],
];
const MOST_FAMILIES = 12;

function median(values) {
  const sorted = [...values].sort((one, other) => (one === other ? 0 : one - other));
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

const lastLabel = (setting) => setting.labels.at(-1) ?? setting.name;
const curvesOf = (setting) => setting.runs.filter((run) => run.curves);

/** The settings that differ only in the last factor, by name. */
function families() {
  const groups = new Map();
  for (const setting of DATA.settings) {
    const named = (label, factor) =>
      (DATA.factors[factor] === "case" ? label : `${DATA.factors[factor]}=${label}`);
    const name = setting.labels.slice(0, -1).map(named).join(", ");
    groups.set(name, [...(groups.get(name) ?? []), setting]);
  }
  return [...groups].slice(0, MOST_FAMILIES);
}

function measureChart(parent, [title, measure]) {
  const groups = families();
  const labels = groups[0][1].map(lastLabel);
  const ordered = labels.every((label) => Number.isFinite(Number(label)));
  const datasets = groups.flatMap(([name, settings], group) => {
    const shift = (group - (groups.length - 1) / 2) * Math.min(0.09, 0.6 / groups.length);
    const runs = settings.map(
      (setting, place) =>
        setting.runs.filter((run) => run.measures)
          .map(
            (run) =>
              ({x: place + shift, y: measure(run.measures) ?? Infinity, name: `${name} seed ${run.seed}`})),
    );
    const finite = ({x, y, name: seed}) => ({x, y: Number.isFinite(y) ? y : NaN, name: seed});
    const medians = runs.map((list, place) => finite({x: place + shift, y: median(list.map(({y}) => y))}));
    return [
      line(
        `${name} median`, medians, colour(group), {pointRadius: 5, pointStyle: "rectRot", showLine: ordered}),
      line(
        name, runs.flat().map(finite), `${colour(group)}66`,
        {pointRadius: 2.5, showLine: false, borderWidth: 0}),
    ];
  });
  const x = axis(DATA.factors.at(-1), {
    min: -0.5,
    max: labels.length - 0.5,
    afterBuildTicks: (scale) => (scale.ticks = range(labels.length).map((value) => ({value}))),
    ticks: {callback: (place) => clipped(labels[place], 24)},
  });
  parent.querySelector("h3").textContent = title;
  chart(parent, datasets, x, valueAxis(), (point) => labels[Math.round(point.x)]);
  if (groups.length > 1) legend(parent, groups.map(([name], group) => [name, colour(group)]));
}

function measureCard(grid, first) {
  const node = card(grid, " ");
  const draw = (index) => {
    clear(node);
    add(node, "h3");
    measureChart(node, MEASURES[index]);
    choice(add(node, "div", "controls"), "Measure", MEASURES.map(([title]) => title), index, draw);
  };
  draw(first);
}

/** The median over seeds of a cost for each agent. A run that has ended keeps its last value. */
function medianCostCurve(setting, cost) {
  const curves =
    curvesOf(setting)
      .filter((run) => run.measures)
      .map(
        ({curves: {iterations}, measures}) => points(iterations.count, iterations.number, iterations[cost])
                                                .map(({x, y}) => ({x, y: y / measures.agents})),
      );
  const longest =
    curves.reduce((best, curve) => (curve.at(-1)?.x > (best.at(-1)?.x ?? 0) ? curve : best), []);
  return longest.map(
    ({x}) => ({x, y: median(curves.map((curve) => curve.findLast((point) => point.x <= x)?.y))}));
}

function costFamilies(grid, [cost, words]) {
  const groups = families().map(
    ([name, settings]) =>
      [name,
       settings.slice(0, 24).map(
         (setting, place) =>
           line(lastLabel(setting), medianCostCurve(setting, cost), colour(place), {stepped: "before"}))]);
  const [low, high] = extent(groups.flatMap(([, lines]) => lines.flatMap(({data}) => data.map(({y}) => y))));
  for (const [name, lines] of groups) {
    const box = card(grid, name || "Cost", `for each agent, ${words}; median of the seeds`);
    const y = valueAxis({suggestedMin: low, suggestedMax: high});
    chart(box, lines, logIterationAxis(), y, ({x}) => `iteration ${x}`);
    const factor = DATA.factors.at(-1) ?? "case";
    legend(
      box,
      lines.map(({
                  label,
                  borderColor
                }) => [factor === "case" ? label : `${factor.split(".").at(-1)} = ${label}`, borderColor]));
  }
}

function comparisonSection() {
  const node = section(
    "comparison", "Comparison",
    "A dot is a run and a diamond the median. A run that never settles has no dot.");
  const grid = add(node, "div", "grid");
  measureCard(grid, 0);
  measureCard(grid, 1);

  const costs = [["trajectory_cost", "over the horizon"], ["stationary_cost", "at the stationary points"]];
  const curves = section("curves", "Cost by iteration");
  const draw = (index) => {
    clear(panels);
    costFamilies(panels, costs[index]);
  };
  choice(add(curves, "div", "controls"), "Cost", costs.map(([, words]) => words), 0, draw);
  const panels = add(curves, "div", "grid");
  draw(0);
}
