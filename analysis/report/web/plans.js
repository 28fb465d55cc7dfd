// What each agent planned at the slider's step, beside what then happened.
"use strict";

/** The last plans on record at or before a step. Each agent's has a row for each state and input. */
const plansAt = (step) => DATA.plans.findLast((plans) => plans.step <= step);

const stages = () => range(DATA.fleet.horizon + 1);

/** The planned positions of an agent, if it has any. */
function plannedPath(agent, step) {
  const rows = plansAt(step)?.agents[agent] ?? [];
  const {states, inputs} = DATA.fleet.models[DATA.fleet.agents[agent].model];
  const [xs, ys] = rows.slice(states.length + inputs.length);
  return xs === undefined ? [] : stages().map((stage) => [at(xs, stage), at(ys, stage)]);
}

function plannedPoints(plans, agent, index) {
  const row = plans?.agents[agent]?.[index];
  const point = (stage) => ({x: CLOCK.x(plans.step + stage), y: at(row, stage), step: plans.step + stage});
  return row === undefined ? [] : stages().map(point);
}

/** Gives a function that moves the chart's plans to the player's step. */
function planChart(box, group, view, player) {
  const isState = group.kind === "state";
  const style = isState ? {} : HELD;
  const focus = group.members.filter(({agent}) => agent === view.focus);
  const members = focus.length ? focus : drawnMembers(group.members).slice(0, 12);
  const whole = {first: view.first, last: DATA.span.last};
  const happened = members.map(({agent, place}) => line(
    nameOf(agent), framePoints(DATA, CLOCK, whole, DATA.frames.value[place], isState), `${colour(agent)}70`, style));
  const planned = members.map(({agent}) =>
    line(`${nameOf(agent)}, plan`, [], colour(agent), {...style, borderDash: [5, 3], borderWidth: 2.2}));
  const [low, high] = extent(DATA.plans.flatMap(({agents}) => members.flatMap(({agent}) => agents[agent]?.[group.index])));
  const span = [CLOCK.x(view.first), CLOCK.x(view.last - 1 + DATA.fleet.horizon)];
  const drawn = timeChart(box, [...planned, ...happened], CLOCK, span, group.unit,
                          low < high ? {suggestedMin: low, suggestedMax: high} : {});
  return () => {
    const plans = plansAt(player.step);
    members.forEach(({agent}, index) => (planned[index].data = plannedPoints(plans, agent, group.index)));
    const known = planned.some(({data}) => data.length);
    box.querySelector("small").textContent =
      known ? `dashed: as planned at step ${plans.step}; solid: what happened` : "no plan is on record here";
    drawn.update();
  };
}

function planCard(parent, first, view, player) {
  const groups = GROUPS.filter(({kind}) => kind === "state" || kind === "input");
  let chosen = Math.max(groups.findIndex(({kind}) => kind === first), 0);
  const box = card(parent);
  let follow = null;
  const draw = () => {
    clear(box);
    add(box, "h3", "", `Plans for ${groups[chosen].title}`, element("small"));
    follow = planChart(box, groups[chosen], view, player);
    follow();
    choice(add(box, "div", "controls"), "Variable", groups.map(({title}) => title), chosen, (index) => {
      chosen = index;
      draw();
    });
  };
  view.onChange(draw);
  return () => follow();
}
