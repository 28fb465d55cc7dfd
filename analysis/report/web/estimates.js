// What the agents believed, against the simulated truth, and what their sensors read.
"use strict";

/** The true values: a state's own, or a parameter's, which stand in the place of its target. */
function truthOf({agent, place}, group) {
  const state = QUANTITIES[agent].find(({name, kind}) => kind === "state" && `${name}.estimate` === group.name);
  if (!state) return DATA.frames.target[place];
  const [truth, estimate] = [state.place, place].map((one) => DATA.frames.value[one]);
  return JSON.stringify(truth) === JSON.stringify(estimate) ? null : truth;
}

function estimateChart(grid, group, view) {
  const focus = group.members.filter(({agent}) => agent === view.focus);
  const points = (series) => framePoints(DATA, CLOCK, view, series, true);
  const members = focus.length ? focus : drawnMembers(group.members).slice(0, 8);
  const isSensor = group.kind === "sensor";
  const own = members.map(({agent, place}) =>
    line(nameOf(agent), points(DATA.frames.value[place]), colour(agent), isSensor ? {borderWidth: 1} : DASHED));
  const truths = members.flatMap((member) => {
    const truth = isSensor ? null : truthOf(member, group);
    return hasValues(truth) ? [line(`${nameOf(member.agent)}, true`, points(truth), `${colour(member.agent)}90`)] : [];
  });
  const remark = isSensor ? "sensor" : truths.length ? "dashed: estimate; solid: truth" : "estimate";
  timeChart(card(grid, group.title, remark), [...own, ...truths], CLOCK, spanOf(view), group.unit);
}

function estimatesSection(view) {
  const groups = ["estimate", "sensor"].flatMap((kind) => GROUPS.filter((group) => group.kind === kind));
  if (!groups.length) return;
  const node = section("estimates", "Estimates", "The truth is known only for plants that dempc simulates.");
  legend(node, agentEntries().filter(([name]) => DATA.fleet.agents.some((agent) => agent.name === name)));
  pagedCards(node, groups, view.onChange, (grid, group) => estimateChart(grid, group, view));
}
