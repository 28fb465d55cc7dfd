// The fleet in the plane and its graph, at the step that a slider chooses.
"use strict";

const TROUBLES = [null, ["in conflict", INK], ["coasted, late or infeasible", ALARM]];
const FEW_AGENTS = 24;

function drawAgents(pen, places, frame, view, radius, labelled) {
  const {frames, fleet} = DATA;
  places.forEach(([x, y], agent) => {
    disc(pen, x, y, radius, levelColour(at(frames.level[agent], frame)));
    const trouble = TROUBLES[at(frames.trouble[agent], frame)];
    if (trouble) disc(pen, x, y, radius * 1.25 + 1, trouble[1], Math.min(2, radius / 3));
  });
  const taken = [];
  places.forEach(([x, y], agent) => {
    const name = clipped(fleet.agents[agent].name, 14);
    const half = pen.measureText(name).width / 2;
    const free = taken.every((box) => Math.abs(box.x - x) > box.half + half + 2 || Math.abs(box.y - y) > 12);
    if (agent === view.focus) disc(pen, x, y, radius + 6, "#2563c955", 4);
    if (agent === view.focus || (labelled && free)) {
      Object.assign(pen, {strokeStyle: "#fff", lineWidth: 3, lineJoin: "round", textAlign: "center"});
      pen.strokeText(name, x, y - radius - 10);
      write(pen, name, x, y - radius - 10, "center", INK);
      taken.push({x, y, half});
    }
  });
}

function describeAgent(agent, frame) {
  if (agent < 0) return null;
  const {frames, fleet} = DATA;
  const values =
    variablesOf(agent).map(({name, place}) => `${name} = ${number(at(frames.value[place], frame))}`);
  return [
    `${fleet.agents[agent].name}, level ${at(frames.level[agent], frame)}`, ...values.slice(0, 12)
  ].join("\n");
}

/** What an axis of the plane can show: its name, and a series for each agent. */
function axisChoices() {
  const {frames, fleet, axes} = DATA;
  const agents = range(fleet.agents.length);
  const choices = [{name: axes[0], series: frames.x}, {name: axes[1], series: frames.y}];
  const offer = (name, seriesOf) => {
    if (choices.length < 40 && choices.every((known) => known.name !== name)) {
      choices.push({name, series: agents.map(seriesOf)});
    }
  };
  offer("agent", (agent) => agent + 1);
  for (const name of fleet.models.flatMap((model) => [...model.states, ...model.inputs])) {
    offer(name, (agent) => frames.value[variablesOf(agent).find((one) => one.name === name)?.place] ?? null);
  }
  return choices.map((one) => ({...one, extent: extent(one.series.flat())}));
}

function planeCard(parent, view, player) {
  const node = card(parent, "Positions", "with the paths so far");
  const choices = axisChoices();
  const chosen = [choices[0], choices[1]];
  let places = [];
  const paint = (pen, width, height) => {
    const [across, up] = chosen;
    const plane = planeView(pen, width, height, [across.name, up.name], across.extent, up.extent);
    const place = (agent, frame) =>
      [plane.x(at(across.series[agent], frame) ?? NaN),
       plane.y(at(up.series[agent], frame) ?? NaN),
    ];
    const agents = range(across.series.length);
    const few = agents.length <= FEW_AGENTS;
    for (const agent of agents) {
      const path = range(player.frame + 1).map((frame) => place(agent, frame));
      stroke(pen, path, agent === view.focus ? "#2563c9" : few ? "#bec4ca" : "#dde2e8", few ? 1.5 : 1);
    }
    places = agents.map((agent) => place(agent, player.frame));
    drawAgents(pen, places, player.frame, view, markRadius(agents.length), few);
  };
  const redraw =
    drawing(node, "Positions", 380, paint, (x, y) => describeAgent(nearest(places, x, y), player.frame));
  const controls = add(node, "div", "controls");
  ["Across", "Up"].forEach((label, side) => {
    choice(controls, label, choices.map(({name}) => name), side, (index) => {
      chosen[side] = choices[index];
      redraw();
    });
  });
  return redraw;
}

function graphCard(parent, view, player) {
  const {agents, edges, all_edges: complete} = DATA.fleet;
  const node =
    card(parent, "Interaction graph", `${complete ? "" : "the first "}${counted(edges.length, "edge")}`);
  const layout = layOut(agents.length, edges, complete);
  const [xs, ys] = [0, 1].map((side) => extent(layout.map((place) => place[side])));
  let places = [];
  const paint = (pen, width, height) => {
    const scale = Math.min((width - 70) / (xs[1] - xs[0] || 1e-9), (height - 60) / (ys[1] - ys[0] || 1e-9));
    places = layout.map(
      ([x, y]) =>
        [width / 2 + scale * (x - (xs[0] + xs[1]) / 2),
         height / 2 + 4 + scale * (y - (ys[0] + ys[1]) / 2),
    ]);
    const level = (agent) => at(DATA.frames.level[agent], player.frame);
    pen.globalAlpha = Math.max(0.02, Math.min(1, (3 * agents.length) / edges.length));
    for (const [one, other] of edges) {
      const alike = DATA.fleet.method === "hierarchy" && level(one) === level(other);
      stroke(pen, [places[one], places[other]], alike ? levelColour(level(one)) : "#b9c2cd", alike ? 2.5 : 1);
    }
    pen.globalAlpha = 1;
    drawAgents(pen, places, player.frame, view, 1.3 * markRadius(agents.length), agents.length <= FEW_AGENTS);
  };
  const redraw = drawing(
    node,
    "Interaction graph",
    380,
    paint,
    (x, y) => describeAgent(nearest(places, x, y), player.frame),
  );
  const levels = DATA.fleet.method === "hierarchy" ? levelEntries(DATA.fleet.levels) : [];
  legend(node, [...levels, ...TROUBLES.slice(1).map((entry) => [...entry, "ring"])]);
  return redraw;
}

function playbackSection(view) {
  const {frames, fleet} = DATA;
  const lead = "Agents are coloured by their level. A thick edge joins two that move in the same slot.";
  const node = section("playback", "Playback", fleet.method === "hierarchy" ? lead : "");
  const last = frames.count - 1;
  const player = {frame: last, timer: null};
  const button = element("button", {}, "Play");
  const slider = element("input", {type: "range", min: 0, max: last, value: last, ariaLabel: "Step"});
  const readout = element("output");
  add(node, "div", "controls", button, slider, readout);
  const grid = add(node, "div", "grid");
  const redraws = [planeCard(grid, view, player), graphCard(grid, view, player)];

  const show = (frame) => {
    slider.value = player.frame = frame;
    const step = at(frames.step, frame);
    readout.textContent = `step ${number(step, 12)}, t = ${number(step * STEP_TIME)} ${TIME_UNIT}`;
    redraws.forEach((redraw) => redraw());
  };
  const pause = () => {
    clearInterval(player.timer);
    player.timer = null;
    button.textContent = "Play";
  };
  const play = () => {
    if (player.frame === last) show(0);
    const advance = () => (player.frame < last ? show(player.frame + 1) : pause());
    player.timer = setInterval(advance, Math.max(30, Math.min(350, 8000 / frames.count)));
    button.textContent = "Pause";
  };
  button.addEventListener("click", () => (player.timer ? pause() : play()));
  slider.addEventListener("input", () => show(Number(slider.value)));
  view.onChange(() => show(player.frame));
}
