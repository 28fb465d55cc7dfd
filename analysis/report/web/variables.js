// States and inputs over time, with their bounds and stationary targets.
"use strict";

const MOST_VARIABLE_CHARTS = 12;
const HELD = {
  stepped: "before"
};
const TIME_UNIT = DATA.fleet.sample_time * DATA.summary.steps >= 6 * 3600 ? "h" : "s";
const STEP_TIME = DATA.fleet.sample_time / (TIME_UNIT === "h" ? 3600 : 1);

const AGENT_VARIABLES = (() => {
  let place = 0;
  return DATA.fleet.agents.map(({model}) => {
    const {states, inputs} = DATA.fleet.models[model];
    return [...states, ...inputs].map(
      (name, index) => ({name, place: place++, isInput: index >= states.length}));
  });
})();

/** An agent's variables, each with its place in the frames' lists. */
const variablesOf = (agent) => AGENT_VARIABLES[agent];

/** One entry for each variable of each model, with the agents that have it. */
function variableGroups() {
  const {models, agents} = DATA.fleet;
  return models.flatMap((model, index) => {
    const members = range(agents.length).filter((agent) => agents[agent].model === index);
    return (members.length ? variablesOf(members[0]) : [])
      .map(({name, isInput}, variable) => ({
             title: models.length > 1 ? `${model.name}: ${name}` : name,
             isInput,
             members: members.map((agent) => ({agent, place: variablesOf(agent)[variable].place})),
           }));
  });
}

/** The frames that cover the chosen steps. */
function framesInView(view) {
  const {count, step} = DATA.frames;
  const covers = (frame) =>
    at(step, Math.min(frame + 1, count - 1)) > view.first && at(step, frame) <= view.last;
  return range(count).filter(covers);
}

const timeOfFrame = (frame) => at(DATA.frames.step, frame) * STEP_TIME;
const fewAgents = () => DATA.fleet.agents.length <= FEW_AGENTS;

/** Gives a function that turns a series into points. An input has no last value, so the one before holds. */
function curveMaker(view, isInput) {
  const shown = framesInView(view);
  const last = DATA.frames.count - (isInput ? 2 : 1);
  return (series, name) => shown.map(
           (index) => ({x: timeOfFrame(index), y: at(series, Math.min(index, last)) ?? NaN, index, name}));
}

function timeChart(box, datasets, view) {
  const x =
    axis(`time, ${TIME_UNIT}`, {min: view.first * STEP_TIME, max: timeOfFrame(framesInView(view).at(-1))});
  const title = ({index}) =>
    `step ${at(DATA.frames.step, index)}, t = ${number(timeOfFrame(index))} ${TIME_UNIT}`;
  chart(box, datasets, x, valueAxis(), title);
}

/** Shades all that some agents' values did between the frames. */
function bandLines(members, curve, ink) {
  const {count, least, most} = DATA.frames;
  if (!least) return [];
  const edge = (list, side) =>
    curve(range(count).map((frame) => extent(members.map(({place}) => at(list[place], frame)))[side]));
  const style = {...HELD, borderWidth: 0};
  return [
    line("least", edge(least, 0), `${ink}30`, {...style, fill: "+1"}),
    line("most", edge(most, 1), `${ink}30`, style),
  ];
}

function ownLines(member, curve, style) {
  const {name} = DATA.fleet.agents[member.agent];
  const [ink, targetInk] = [0, 1].map((index) => colour(fewAgents() ? member.agent : index));
  return [
    line(name, curve(DATA.frames.value[member.place]), ink, style),
    line(`${name}, target`, curve(DATA.frames.target[member.place]), targetInk, {...DASHED, ...HELD}),
    ...bandLines([member], curve, ink),
  ];
}

/** Many agents as one line with gaps, which is far quicker to draw than hundreds. */
function bundledLine(members, curve, list, suffix, ink, style) {
  const data = members.flatMap(({agent, place}) => {
    const path = curve(list[place], DATA.fleet.agents[agent].name + suffix);
    return [...path, {...path.at(-1), y: NaN}];
  });
  return line("", data, ink, {borderWidth: 1, unsorted: true, ...style});
}

/**
 * Adds the bounds' lines, and gives them in words. One far from the values would flatten them, so has none.
 */
function addBounds(datasets, members, curve) {
  const [low, high] = extent(datasets.flatMap(({data}) => data.map(({y}) => y)));
  const reach = 3 * (high - low) || Infinity;
  return [["min", DATA.frames.lower], ["max", DATA.frames.upper]].flatMap(([label, list]) => {
    const distinct = new Map(members.map(({place}) => [JSON.stringify(list[place]), list[place]]));
    distinct.delete("null");
    for (const data of [...distinct.values()].slice(0, FEW_AGENTS).map((series) => curve(series))) {
      if (data.some(({y}) => y > low - reach && y < high + reach)) {
        datasets.push(
          line(label, data, ALARM, {...DOTTED, ...HELD, borderWidth: distinct.size > 1 ? 0.8 : 1.5}));
      }
    }
    const [least, most] = extent([...distinct.values()].flat());
    return distinct.size ? [`${label} ${number(least)}${most > least ? ` to ${number(most)}` : ""}`] : [];
  });
}

function variableChart(parent, {title, isInput, members}, view) {
  const {value, target} = DATA.frames;
  const curve = curveMaker(view, isInput);
  const style = isInput ? HELD : {};
  const focus = members.filter(({agent}) => agent === view.focus);
  let datasets = [];
  if (view.focus >= 0) {
    const others = members.filter((member) => member !== focus[0]);
    datasets = focus.flatMap((member) => ownLines(member, curve, {...style, borderWidth: 2.4}));
    datasets.push(bundledLine(others, curve, value, "", "#d3d9e1", style));
  } else if (fewAgents()) {
    datasets = members.flatMap((member) => ownLines(member, curve, style));
  } else {
    datasets.push(bundledLine(members, curve, target, ", target", `${colour(1)}55`, {...DASHED, ...HELD}));
    datasets.push(bundledLine(members, curve, value, "", `${colour(0)}88`, style));
    datasets.push(...bandLines(members, curve, colour(0)));
  }
  const bounds = addBounds(datasets, focus.length ? focus : members, curve);
  timeChart(card(parent, title, [isInput ? "input" : "state", ...bounds].join(", ")), datasets, view);
}

function signalChart(parent, {name, values}, view) {
  const signal = line(name, curveMaker(view, false)(values), SOFT, HELD);
  timeChart(card(parent, name, "signal, as in the scenario"), [signal], view);
}

function variablesSection(view) {
  const {frames, fleet, signals} = DATA;
  const thinned = "The later part of this run is sampled; shading covers all values in between.";
  const node = section("variables", "States and inputs", frames.least ? thinned : "");
  legend(node, [
    ...(fewAgents() ? fleet.agents.map(({name}, agent) => [name, colour(agent)]) : [["agents", colour(0)]]),
    [fleet.rests ? "stationary target" : "end of the plan", fewAgents() ? SOFT : colour(1), "dashed"],
    ["bound", ALARM, "dotted"],
  ]);
  const groups = [...variableGroups(), ...signals.map((signal) => ({title: signal.name, signal}))];
  const pages =
    range(Math.ceil(groups.length / MOST_VARIABLE_CHARTS))
      .map((page) => groups.slice(page * MOST_VARIABLE_CHARTS, (page + 1) * MOST_VARIABLE_CHARTS));
  let page = pages[0];
  const grid = element("div", {className: groups.length === 3 || groups.length > 4 ? "grid thirds" : "grid"});
  const draw = () => {
    clear(grid);
    for (const group of page) {
      if (group.signal)
        signalChart(grid, group.signal, view);
      else
        variableChart(grid, group, view);
    }
  };
  if (pages.length > 1) {
    const names = pages.map((list) => `${list[0].title} to ${list.at(-1).title}`);
    choice(add(node, "div", "controls"), "Variables", names, 0, (index) => {
      page = pages[index];
      draw();
    });
  }
  node.append(grid);
  view.onChange(draw);
}
