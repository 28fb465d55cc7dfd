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

const distinctSeries = (list, members) =>
  [...new Map(members.map(({place}) => [JSON.stringify(list[place]), list[place]])).values()];

/**
 * Adds the line of each bound that the members have in common, and gives the bounds in words. One far from
 * the values would flatten them, so has no line.
 */
function addBounds(datasets, members, group, view) {
  const [low, high] = extent(datasets.flatMap(({data}) => data.map(({y}) => y)));
  const reach = 3 * (high - low) || Infinity;
  return [["min", DATA.frames.lower], ["max", DATA.frames.upper]].flatMap(([label, list]) => {
    const distinct = distinctSeries(list, members);
    if (!distinct.some(hasValues)) return [];
    // Outside the fleet an agent has no bounds, so a value that all others have is no difference.
    const values = new Set(distinct.flat().filter((value) => value !== null));
    if (DATA.changes?.listed.length && values.size === 1) distinct.splice(0, Infinity, [...values][0]);
    if (distinct.length > 1) return [`${label} differs by agent`];
    const data = framePoints(DATA, CLOCK, view, distinct[0], group.kind === "state");
    if (data.some(({y}) => y > low - reach && y < high + reach)) datasets.push(line(label, data, ALARM, LIMIT));
    const [least, most] = extent(distinct.flat());
    return [`${label} ${number(least)}${most > least ? ` to ${number(most)}` : ""}`];
  });
}

function quantityLines(group, view) {
  const {members, kind} = group;
  const style = kind === "state" ? {} : HELD;
  const focus = members.find(({agent}) => agent === view.focus);
  if (kind === "let" && members.length > 1 && distinctSeries(DATA.frames.value, members).length === 1) {
    const data = framePoints(DATA, CLOCK, view, DATA.frames.value[members[0].place], false);
    return [line("every agent", data, INK, style)];
  }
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
