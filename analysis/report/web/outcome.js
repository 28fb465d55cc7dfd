// Whether it worked: totals against their limits, prices, `let` values, costs and margins.
"use strict";

const CLOCK = clockOf(DATA);
const LIMIT = {...DOTTED, ...HELD};

const spanOf = (view) => [CLOCK.x(view.first), CLOCK.x(view.last)];
const fleetPoints = (view, series, held) => overviewPoints(DATA, CLOCK, view, series, held);

/** A curve of the whole fleet, and where the run is sampled, all that it did in between. */
function fleetLines(view, label, {value, least, most}, ink, held = true) {
  const between = least === undefined ? [] : shading(fleetPoints(view, least), fleetPoints(view, most), ink);
  return [line(label, fleetPoints(view, value, held), ink, held ? HELD : {}), ...between];
}

function totalChart(grid, total, view) {
  const limits = ["min", "max"].filter((side) => hasValues(total[side].value));
  const [low, high] = extent([total.sum.least ?? total.sum.value, total.sum.most ?? total.sum.value].flat(2));
  const kind = limits.length ? `, with a ${total.soft ? "soft" : "hard"} limit` : "";
  const lines = [
    ...limits.map((side) => line(side, fleetPoints(view, total[side].value), ALARM, LIMIT)),
    ...fleetLines(view, total.name, total.sum, INK, !total.of_states),
  ];
  const box = card(grid, total.name, `total from ${number(low, 4)} to ${number(high, 4)}${kind}`);
  timeChart(box, lines, CLOCK, spanOf(view), total.unit);
}

function priceChart(grid, total, view) {
  const box = card(grid, `${total.name}.price`, "of one more unit");
  const lines = fleetLines(view, "price", total.price, INK);
  timeChart(box, lines, CLOCK, spanOf(view), priceUnit(total.unit), {suggestedMin: 0, suggestedMax: 0});
}

function marginChart(grid, margin, view) {
  const worst = `${number(margin.least, 3)}, for ${margin.agent} at step ${margin.step}`;
  const box = card(grid, clipped(margin.text, 80), `least margin ${worst}${margin.soft ? "; soft" : ""}`);
  const lines = [
    line("limit", fleetPoints(view, 0), ALARM, LIMIT),
    ...fleetLines(view, "margin", margin.curve, INK, false),
  ];
  timeChart(box, lines, CLOCK, spanOf(view), "one side less the other");
}

function costChart(grid, view) {
  const {overview, fleet, summary} = DATA;
  const units = new Set(fleet.models.map((model) => model.units.cost));
  const box = card(grid, "Cost of the fleet", `in each sample; ${number(summary.closed_loop_cost, 6)} in all`);
  timeChart(box, fleetLines(view, "cost", overview.cost, INK), CLOCK, spanOf(view), units.size === 1 ? [...units][0] : "");
}

function signalChart(grid, {name, unit, curve, linear}, view) {
  timeChart(card(grid, name, "signal"), fleetLines(view, name, curve, SOFT, !linear), CLOCK, spanOf(view), unit);
}

function verdictText() {
  const steps = DATA.span.last - DATA.span.first;
  const {lost = {}, breached_steps: breached, violating_steps: infeasible, degraded_steps: degraded} = DATA.summary;
  const unconverged = DATA.summary.unconverged_steps;
  const faults = [
    breached && `a hard limit was broken in ${counted(breached, "step")}`,
    infeasible && `no plan kept all limits in ${counted(infeasible, "step")}`,
    degraded && `an agent was unheard or did not negotiate in ${counted(degraded, "step")}`,
    unconverged && `the plans fell short of the optimum in ${counted(unconverged, "step")}`,
    ...Object.entries(lost).slice(0, 5).map(([name, step]) => `the record of ${name} ends at step ${step}`),
  ].filter(Boolean);
  return faults.length ? `Not sound: of ${counted(steps, "step")}, ${faults.join(", and ")}.` :
                         `Every hard limit held in all ${counted(steps, "step")}, and every agent took part.`;
}

function outcomeSection(view) {
  const {totals, margins, signals} = DATA.overview;
  const node = section("outcome", "Outcome", verdictText());
  const chartOf = (title, draw, thing) => ({title, draw: (grid) => draw(grid, thing, view)});
  const ofAgents = (kind) =>
    GROUPS.filter((group) => group.kind === kind).map((group) => chartOf(group.title, quantityChart, group));
  const charts = [
    ...totals.flatMap((total) => [
      chartOf(total.name, totalChart, total),
      ...(hasValues(total.price.value) ? [chartOf(`${total.name}.price`, priceChart, total)] : []),
    ]),
    ...ofAgents("let"),
    {title: "cost", draw: (grid) => costChart(grid, view)},
    ...(DATA.summary.agents > 1 ? ofAgents("cost") : []),
    ...margins.map((margin) => chartOf(clipped(margin.text, 24), marginChart, margin)),
    ...signals.map((signal) => chartOf(signal.name, signalChart, signal)),
  ];
  legend(node, [...agentEntries(), ["limit", ALARM, "dotted"]]);
  pagedCards(node, charts, view.onChange, (grid, {draw}) => draw(grid));
}
