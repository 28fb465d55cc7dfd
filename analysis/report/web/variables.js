// The agents' own quantities over time, with their bounds and stationary targets.
"use strict";

const FEW_AGENTS = 24;
const SAMPLED_AGENTS = 5;
const GROUPS = DATA.frames ? quantityGroups(DATA) : [];
const QUANTITIES = quantitiesByAgent(DATA.fleet);

const fewAgents = () => DATA.summary.agents <= FEW_AGENTS;
const nameOf = (agent) => DATA.fleet.agents[agent].name;

/** Those that get a line of their own: all of a small fleet, or else the first of each model. */
function drawnMembers(members) {
  return fewAgents() ? members : members.slice(0, SAMPLED_AGENTS);
}

function agentEntries() {
  const drawn = new Set(GROUPS.flatMap(({members}) => drawnMembers(members).map(({agent}) => agent)));
  const entries = [...drawn].slice(0, 2 * FEW_AGENTS).map((agent) => [nameOf(agent), colour(agent)]);
  return fewAgents() ? entries : [...entries, ["range of all agents", `${SOFT}40`], ["their mean", INK]];
}

function ownLines({agent, place}, group, view, style, withTarget) {
  const {value, target, least, most} = DATA.frames;
  const curve = (list) => framePoints(DATA, CLOCK, view, list[place], group.kind === "state");
  return [
    line(nameOf(agent), curve(value), colour(agent), style),
    ...(withTarget && hasValues(target[place]) ?
          [line(`${nameOf(agent)}, target`, curve(target), colour(agent), {...DASHED, ...HELD})] : []),
    ...(least && (fewAgents() || agent === view.focus) ? shading(curve(least), curve(most), colour(agent)) : []),
  ];
}

/** The range of all agents that have the quantity, and their mean. */
function spreadLines({spread, kind}, view, style) {
  if (!spread) return [];
  const [least, mean, most] = ["least", "mean", "most"].map((part) => fleetPoints(view, spread[part], kind !== "state"));
  return [line("mean", mean, INK, {...style, borderWidth: 2}), ...shading(least, most, SOFT, style)];
}

/**
 * The one series that all members have in the list, or null if two of them differ. An agent counts only in
 * the frames in which it has a value of the quantity, and so not while it is outside the fleet.
 */
function commonSeries(list, members) {
  const {count, value} = DATA.frames;
  // Each series was rounded on its own, to a ten-thousandth of its range or a millionth of its size.
  const [low, high] = extent(members.flatMap(({place}) => list[place]));
  const rounding = 1e-4 * Math.max(high - low, 0.01 * Math.max(-low, high));
  const same = (one, other) => (one === null || other === null ? one === other : Math.abs(one - other) <= rounding);
  const common = [];
  for (let frame = 0; frame < count; ++frame) {
    const present = members.filter(({place}) => at(value[place], frame) !== null);
    const values = present.map(({place}) => at(list[place], frame));
    if (!values.every((one) => same(one, values[0]))) return null;
    common.push(values[0] ?? null);
  }
  return common;
}

/**
 * Adds the line of each bound that the members have in common, and gives the bounds in words. One far from
 * the values would flatten them, so has no line.
 */
function addBounds(datasets, members, group, view) {
  const [low, high] = extent(datasets.flatMap(({data}) => data.map(({y}) => y)));
  const reach = 3 * (high - low) || Infinity;
  return [["min", DATA.frames.lower], ["max", DATA.frames.upper]].flatMap(([label, list]) => {
    const common = commonSeries(list, members);
    if (!common) return [`${label} differs by agent`];
    if (!hasValues(common)) return [];
    const data = framePoints(DATA, CLOCK, view, common, group.kind === "state");
    if (data.some(({y}) => y > low - reach && y < high + reach)) datasets.push(line(label, data, ALARM, LIMIT));
    const [least, most] = extent(common);
    return [`${label} ${number(least)}${most > least ? ` to ${number(most)}` : ""}`];
  });
}

function quantityLines(group, view) {
  const {members, kind} = group;
  const style = kind === "state" ? {} : HELD;
  const focus = members.find(({agent}) => agent === view.focus);
  const common = kind === "let" && members.length > 1 ? commonSeries(DATA.frames.value, members) : null;
  if (common) return [line("every agent", framePoints(DATA, CLOCK, view, common, false), INK, style)];
  const others = drawnMembers(members).filter((member) => member !== focus);
  const faded = (set) => ({...set, borderColor: `${set.borderColor.slice(0, 7)}38`});
  const lines = others.flatMap((one) => ownLines(one, group, view, style, DATA.fleet.rests && view.focus < 0));
  return [
    ...(focus ? ownLines(focus, group, view, {...style, borderWidth: 2.6}, true) : []),
    ...(view.focus < 0 ? lines : lines.map(faded)),
    ...(fewAgents() ? [] : spreadLines(group, view, style)),
  ];
}

function quantityChart(parent, group, view) {
  const datasets = quantityLines(group, view);
  const focus = group.members.filter(({agent}) => agent === view.focus);
  const bounds = addBounds(datasets, focus.length ? focus : group.members, group, view);
  const shared = datasets[0].label === "every agent" ? ["the same for every agent"] : [];
  const kind = group.kind === "cost" ? "each agent's own, in each sample" : group.kind;
  timeChart(card(parent, group.title, [kind, ...shared, ...bounds].join(", ")), datasets, CLOCK, spanOf(view), group.unit);
}

function variablesSection(view) {
  const thinned = "The later part of this run is sampled; shading covers all values in between.";
  const node = section("variables", "States and inputs", DATA.frames.least ? thinned : "");
  const target = DATA.fleet.rests ? "stationary target" : "end of the chosen agent's plan";
  legend(node, [...agentEntries(), [target, SOFT, "dashed"], ["bound", ALARM, "dotted"]]);
  const groups = GROUPS.filter(({kind}) => kind === "state" || kind === "input");
  pagedCards(node, groups, view.onChange, (grid, group) => quantityChart(grid, group, view));
}
