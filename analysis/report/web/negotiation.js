// The whole fleet's cost, conflicts and level changes, iteration by iteration.
"use strict";

function negotiationCharts(grid, view) {
  const {iterations} = DATA;
  const inView = ({index}) =>
    at(iterations.step, index) >= view.first && at(iterations.step, index) <= view.last;
  const curve = (name) => points(iterations.count, iterations.number, iterations[name]).filter(inView);
  const [first, last] = extent(curve("number").map(({x}) => x));
  const draw = (title, remark, dataset, y) => chart(
    card(grid, title, remark),
    [dataset],
    iterationAxis({min: first - 1, max: last + 1}),
    y,
    (point) => iterationTitle(iterations, point),
  );
  const cost = (phase) => {
    const data = curve(`${PHASES[phase]}_cost`)
                   .filter(({index}) => !iterations.whole || at(iterations.phase, index) === phase);
    return line("cost", data, INK, {pointRadius: data.length <= 120 ? 2 : 0});
  };
  if (DATA.fleet.rests)
    draw("Total cost at the stationary points", "after each stationary iteration", cost(1), valueAxis());
  draw("Total cost over the horizon", "after each trajectory iteration", cost(2), valueAxis());

  if (DATA.fleet.method !== "hierarchy" && DATA.summary.conflicts === 0) return;
  const barThickness = Math.max(1, Math.min(12, 360 / (last - first + 2)));
  const bars = {type: "bar", barThickness, borderWidth: 0};
  const area = {stepped: "before", fill: "origin", borderWidth: 0, backgroundColor: `${ALARM}99`};
  const asBars = iterations.whole && last - first < 1000;
  const counts = curve("conflicts").filter(({y}) => y > 0 || !asBars);
  const conflicts = line("conflicts", counts, ALARM, asBars ? bars : area);
  const remark = iterations.whole ? "agents in conflict in each iteration" :
                                    "agents in conflict, averaged over stretches of iterations";
  draw("Conflicts", remark, conflicts, countAxis());
  draw(
    "Level changes", "cumulative", line("changes", curve("level_changes"), INK, {stepped: "before"}),
    countAxis());
}

function negotiationSection(view) {
  const {conflicts, solves, solve_us: solveTime, solver_fallbacks: fallbacks} = DATA.summary;
  const lead = `${counted(conflicts, "conflict")}; ${counted(solves, "solve")} with a median of ` +
    `${duration(solveTime.median)}, and ${counted(fallbacks, "fallback")}. Costs are sums of the agents' own, ` +
    "under the plans that are committed after an iteration.";
  const grid = add(section("negotiation", "Negotiation", lead), "div", "grid");
  view.onChange(() => {
    clear(grid);
    negotiationCharts(grid, view);
  });
}
