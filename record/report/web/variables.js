// States and inputs over time, with their bounds and stationary targets.
"use strict";

const MOST_VARIABLE_CHARTS = 12;

const AGENT_VARIABLES = (() => {
  let place = 0;
  return DATA.fleet.agents.map(({ model }) => {
    const { states, inputs } = DATA.fleet.models[model];
    return [...states, ...inputs].map((name, index) => ({ name, place: place++, isInput: index >= states.length }));
  });
})();

/** An agent's variables, each with its place in the frames' lists. */
const variablesOf = (agent) => AGENT_VARIABLES[agent];

/** One entry for each variable of each model, with the agents that have it. */
function variableGroups() {
  const { models, agents } = DATA.fleet;
  return models.flatMap((model, index) => {
    const members = range(agents.length).filter((agent) => agents[agent].model === index);
    return (members.length ? variablesOf(members[0]) : []).map(({ name, isInput }, variable) => ({
      title: models.length > 1 ? `${model.name}: ${name}` : name,
      isInput,
      members: members.map((agent) => ({ agent, place: variablesOf(agent)[variable].place })),
    }));
  });
}

/** The frames that cover the chosen steps. */
function framesInView(view) {
  const { count, step } = DATA.frames;
  const covers = (frame) => at(step, Math.min(frame + 1, count - 1)) > view.first && at(step, frame) <= view.last;
  return range(count).filter(covers);
}

function variableChart(parent, { title, isInput, members }, view) {
  const { frames, fleet } = DATA;
  const shown = framesInView(view);
  const timeOf = (frame) => at(frames.step, frame) * fleet.sample_time;
  // An input, and a target, hold until the next frame.
  const curve = (series, name) =>
    shown.map((index) => ({
      x: timeOf(index),
      y: at(series, isInput ? Math.min(index, frames.count - 2) : index) ?? NaN,
      index,
      name,
    }));
  const held = { stepped: "before" };
  const style = isInput ? held : {};
  const nameOf = ({ agent }) => fleet.agents[agent].name;
  const focus = members.filter(({ agent }) => agent === view.focus);
  const few = fleet.agents.length <= FEW_AGENTS;
  const marked = view.focus >= 0 ? focus : few ? members : [];
  const inkOf = ({ agent }) => colour(few ? agent : 1);

  const datasets = marked.flatMap((member) => [
    line(nameOf(member), curve(frames.value[member.place]), inkOf(member), { ...style, borderWidth: focus.length ? 2.4 : 1.6 }),
    line(`${nameOf(member)}, target`, curve(frames.target[member.place]), inkOf(member), { ...DASHED, ...held }),
  ]);
  // All the others make one line with gaps, which is far quicker to draw than hundreds.
  const others = members.filter((member) => !marked.includes(member));
  const bundle = (list, ink, more, suffix = "") => {
    const data = others.flatMap((member) => [...curve(list[member.place], nameOf(member) + suffix), { x: timeOf(shown.at(-1)), y: NaN }]);
    if (data.length) datasets.push(line("", data, ink, { borderWidth: 1, unsorted: true, ...more }));
  };
  bundle(frames.value, view.focus >= 0 ? "#c3cbd5" : "#2f6fd088", style);
  if (view.focus < 0) bundle(frames.target, "#e0762b55", { ...DASHED, ...held }, ", target");
  const banded = focus.length ? focus : members;
  const band = (group, ink) => {
    const edge = (list, side) => range(frames.count).map((frame) => extent(group.map(({ place }) => at(list[place], frame)))[side]);
    datasets.push(line("least", curve(edge(frames.least, 0)), `${ink}30`, { ...held, borderWidth: 0, fill: "+1" }));
    datasets.push(line("most", curve(edge(frames.most, 1)), `${ink}30`, { ...held, borderWidth: 0 }));
  };
  if (frames.least) {
    marked.forEach((member) => band([member], inkOf(member)));
    if (view.focus < 0 && !few) band(members, colour(0));
  }

  // A bound far from the values would flatten them, so it is named and not drawn.
  const [low, high] = extent(datasets.flatMap(({ data }) => data.map(({ y }) => y)));
  const reach = 3 * (high - low) || Infinity;
  const remarks = [isInput ? "input" : "state"];
  for (const [label, list] of [["min", frames.lower], ["max", frames.upper]]) {
    const distinct = new Map(banded.map(({ place }) => [JSON.stringify(list[place]), list[place]]));
    distinct.delete("null");
    const [least, most] = extent([...distinct.values()].flat());
    if (distinct.size) remarks.push(`${label} ${number(least)}${most > least ? ` to ${number(most)}` : ""}`);
    for (const series of [...distinct.values()].slice(0, FEW_AGENTS)) {
      const data = curve(series);
      if (data.some(({ y }) => y > low - reach && y < high + reach)) {
        datasets.push(line(label, data, ALARM, { ...DOTTED, ...held, borderWidth: 1.5 }));
      }
    }
  }
  const x = axis("time, s", { min: view.first * fleet.sample_time, max: timeOf(shown.at(-1)) });
  chart(card(parent, title, remarks.join(", ")), datasets, x, valueAxis(),
    ({ index }) => `step ${at(frames.step, index)}, t = ${number(timeOf(index))} s`);
}

function variablesSection(view) {
  const { frames, fleet } = DATA;
  const thinned = "This run is long, so its later part is sampled; the shaded band holds all values in between.";
  const node = section("variables", "States and inputs", frames.least ? thinned : "");
  const few = fleet.agents.length <= FEW_AGENTS;
  legend(node, [
    ...(few ? fleet.agents.map(({ name }, agent) => [name, colour(agent)]) : [["agents", colour(0)]]),
    ["stationary target", few ? SOFT : colour(1), "dashed"],
    ["bound", ALARM, "dotted"],
  ]);
  const groups = variableGroups();
  const pages = range(Math.ceil(groups.length / MOST_VARIABLE_CHARTS)).map((page) =>
    groups.slice(page * MOST_VARIABLE_CHARTS, (page + 1) * MOST_VARIABLE_CHARTS),
  );
  let page = pages[0];
  const grid = element("div", { className: groups.length % 3 === 0 || groups.length > 4 ? "grid thirds" : "grid" });
  const draw = () => {
    clear(grid);
    page.forEach((group) => variableChart(grid, group, view));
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
