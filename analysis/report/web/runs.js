// Several runs laid over each other. Curves are matched by their names.
"use strict";

const RUNS = DATA.runs;
const LONGEST = Math.max(...RUNS.map(({fleet, span}) => fleet.sample_time * span.last));
const DASHES = [[], [7, 4], [2, 3], [10, 3, 2, 3]];

/** The shortest end of each folder's path that tells the runs apart. */
function runLabels() {
  const paths = RUNS.map(({folder}) => folder.split("/").filter(Boolean));
  for (let parts = 1; parts <= Math.max(...paths.map(({length}) => length)); ++parts) {
    const labels = paths.map((path) => path.slice(-parts).join("/"));
    if (new Set(labels).size === labels.length) return labels;
  }
  return paths.map((path, index) => `${index + 1}: ${path.at(-1)}`);
}

runLabels().forEach((label, index) => {
  const run = RUNS[index];
  run.label = label;
  run.clock = clockOf(run, LONGEST, RUNS.every(({calendar}) => calendar));
  run.groups = quantityGroups(run);
  // Later runs lie on top and are thinner, so that equal curves still show all their colours.
  run.style = {borderDash: DASHES[index % DASHES.length], borderWidth: index ? 1.8 : 3, order: -index};
});

/** Gathers what `list(run)` gives by title: each entry has a `unit` and `lines(ink)`. */
function overlays(list) {
  const charts = new Map();
  RUNS.forEach((run, index) => {
    for (const {title, remark, unit, lines} of list(run)) {
      if (!charts.has(title)) charts.set(title, {title, remark, unit, parts: []});
      charts.get(title).parts.push(() => lines(colour(index)));
    }
  });
  return [...charts.values()];
}

function drawOverlay(grid, {title, remark, unit, parts}) {
  const span = extent(RUNS.flatMap(({clock, span: {first, last}}) => [clock.x(first), clock.x(last)]));
  timeChart(card(grid, title, remark), parts.flatMap((part) => part()), RUNS[0].clock, span, unit);
}

function fleetCurves(run) {
  const {totals, margins, signals, cost, cost_so_far: costSoFar} = run.overview;
  const pointsOf = (series, held) => overviewPoints(run, run.clock, run.span, series, held);
  const curve = (title, remark, unit, {value}, held = true, limits = []) => ({
    title,
    remark,
    unit,
    lines: (ink) => [
      line(run.label, pointsOf(value, held), ink, {...run.style, ...(held ? HELD : {})}),
      ...limits.filter(hasValues).map((limit) => line("limit", pointsOf(limit), ALARM, {...DOTTED, ...HELD})),
    ],
  });
  return [
    ...totals.flatMap(({name, unit, sum, min, max, price, of_states: ofStates}) => [
      curve(name, "total", unit, sum, !ofStates, [min.value, max.value]),
      ...(hasValues(price.value) ? [curve(`${name}.price`, "", priceUnit(unit), price)] : []),
    ]),
    curve("Cost of the fleet", "in each sample", run.fleet.models[0].units.cost, cost),
    curve("Cost so far", "", run.fleet.models[0].units.cost, costSoFar),
    ...margins.map(({text, curve: room}) => curve(clipped(text, 80), "least margin", "", room, false, [0])),
    ...signals.map(({name, unit, curve: values, linear}) => curve(name, "signal", unit, values, !linear)),
  ];
}

/** One agent's quantities or, without a name, the mean of all agents. */
function agentCurves(run, name) {
  return run.groups.flatMap(({title, kind, unit, members, spread}) => {
    const member = members.find(({agent}) => run.fleet.agents[agent].name === name);
    if (name ? !member : !spread) return [];
    const data = () => name ? framePoints(run, run.clock, run.span, run.frames.value[member.place], kind === "state") :
                              overviewPoints(run, run.clock, run.span, spread.mean, kind !== "state");
    const lines = (ink) => [line(run.label, data(), ink, {...run.style, ...(kind === "state" ? {} : HELD)})];
    return [{title, remark: `${kind}, ${name ?? "mean of the agents"}`, unit, lines}];
  });
}

function runsTable(parent) {
  const first = RUNS[0].summary.closed_loop_cost;
  const rows = RUNS.map(({label, fleet, summary}, index) => {
    const change = summary.closed_loop_cost - first;
    const share = first ? ` (${number((100 * change) / Math.abs(first), 3)}%)` : "";
    return [
      label, methodText(fleet), summary.status, number(summary.agents),
      `${number(summary.steps)} of ${number(fleet.sample_time)} s`, number(summary.closed_loop_cost, 8),
      index ? `${change > 0 ? "+" : ""}${number(change, 3)}${share}` : "",
      ...[summary.breached_steps, summary.violating_steps, summary.degraded_steps].map((count) => number(count)),
      duration(1000 * summary.step_ms.median),
    ];
  });
  const head = ["run", "method", "status", "agents", "steps", "closed-loop cost", "against the first",
                "breached", "infeasible", "degraded", "median step"];
  table(card(parent), [head, ...rows]);
}

function runsReport() {
  const names = [...new Set(RUNS.map(({fleet}) => fleet.name))].join(", ");
  const lengths = new Set(RUNS.map(({fleet, summary}) => `${summary.steps} ${fleet.sample_time}`));
  const caution = lengths.size > 1 ? " Their steps differ, so their costs do not cover the same samples." : "";
  const status = RUNS.find(({summary}) => summary.status !== "completed")?.summary.status ?? "completed";
  runsTable(heading(names, status, `${counted(RUNS.length, "run")} laid over each other.${caution}`));
  const entries = RUNS.map(({label}, index) => [label, colour(index)]);

  const outcome = section("outcome", "Outcome");
  legend(outcome, [...entries, ["limit", ALARM, "dotted"]]);
  pagedCards(outcome, overlays(fleetCurves), (draw) => draw(), drawOverlay);

  const agents = section("agents", "Agents");
  const agentNames = [...new Set(RUNS.flatMap(({fleet}) => fleet.agents.map(({name}) => name)))];
  const charts = element("div");
  const show = (index) => {
    clear(charts);
    pagedCards(charts, overlays((run) => agentCurves(run, agentNames[index - 1])), (draw) => draw(), drawOverlay);
  };
  choice(add(agents, "div", "controls"), "Agent", ["mean of all", ...agentNames], 0, show);
  legend(agents, entries);
  agents.append(charts);
  show(0);
  document.body.dataset.drawn = "true";
}

runsReport();
