// The fleet in the plane, its plans and its graph, at the step that a slider chooses.
"use strict";

const TROUBLES = [null, ["in conflict", INK], ["coasted, late or infeasible", ALARM]];
const hasLevels = () => DATA.fleet.method === "hierarchy";

function drawAgents(pen, places, frame, view, radius, labelled) {
  const {frames, fleet} = DATA;
  places.forEach(([x, y], agent) => {
    disc(pen, x, y, radius, colour(agent));
    if (hasLevels() && radius >= 7) write(pen, at(frames.level[agent], frame), x, y + 0.5, "center", "#fff");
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
    QUANTITIES[agent].map(({name, place, unit}) => `${name} = ${number(at(frames.value[place], frame))} ${unit}`);
  const level = hasLevels() ? `, level ${at(frames.level[agent], frame)}` : "";
  return [fleet.agents[agent].name + level, ...values.slice(0, 12)].join("\n");
}

/** What an axis of the plane can show: its name, and a series for each agent. */
function axisChoices() {
  const {frames, fleet} = DATA;
  const agents = range(fleet.agents.length);
  const choices = [{name: "position x", series: frames.x}, {name: "position y", series: frames.y}];
  const offer = (name, seriesOf) => {
    if (choices.length < 40 && choices.every((known) => known.name !== name)) {
      choices.push({name, series: agents.map(seriesOf)});
    }
  };
  offer("agent", (agent) => agent + 1);
  for (const name of fleet.models.flatMap((model) => [...model.states, ...model.inputs])) {
    offer(name, (agent) => frames.value[QUANTITIES[agent].find((one) => one.name === name)?.place] ?? null);
  }
  return choices;
}

/** A coordinate that is one of the first agent's quantities has its unit. */
function axisLabel({name, series}) {
  const values = JSON.stringify(series[0]);
  const same = QUANTITIES[0].find(({place}) => JSON.stringify(DATA.frames.value[place]) === values);
  return same?.unit && name !== "agent" ? `${name}, ${same.unit}` : name;
}

function planeCard(parent, view, player) {
  const node = card(parent, "Positions", "solid: the paths so far; dashed: the plans");
  const choices = axisChoices();
  const chosen = [choices[0], choices[1]];
  let places = [];
  const paint = (pen, width, height) => {
    const [across, up] = chosen;
    for (const one of chosen) one.extent ??= extent(one.series.flat());
    const plane = planeView(pen, width, height, chosen.map(axisLabel), across.extent, up.extent);
    const onCanvas = ([x, y]) => [plane.x(x ?? NaN), plane.y(y ?? NaN)];
    const place = (agent, frame) => onCanvas([at(across.series[agent], frame), at(up.series[agent], frame)]);
    const agents = range(across.series.length);
    for (const agent of agents) {
      const strong = agent === view.focus || (fewAgents() && view.focus < 0);
      const ink = `${colour(agent)}${strong ? "c0" : "40"}`;
      stroke(pen, range(player.frame + 1).map((frame) => place(agent, frame)), ink, strong ? 1.6 : 1);
      if (strong && across === choices[0] && up === choices[1]) {
        pen.setLineDash([4, 3]);
        stroke(pen, plannedPath(agent, player.step).map(onCanvas), ink, 1.6);
        pen.setLineDash([]);
      }
    }
    places = agents.map((agent) => place(agent, player.frame));
    drawAgents(pen, places, player.frame, view, markRadius(agents.length), fewAgents());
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
      const alike = hasLevels() && level(one) === level(other);
      stroke(pen, [places[one], places[other]], alike ? INK : "#b9c2cd", alike ? 2.5 : 1);
    }
    pen.globalAlpha = 1;
    drawAgents(pen, places, player.frame, view, 1.3 * markRadius(agents.length), fewAgents());
  };
  const redraw = drawing(
    node,
    "Interaction graph",
    380,
    paint,
    (x, y) => describeAgent(nearest(places, x, y), player.frame),
  );
  legend(node, TROUBLES.slice(1).map((entry) => [...entry, "ring"]));
  return redraw;
}

function playbackSection(view) {
  const {frames, fleet} = DATA;
  const levels = " A number is an agent's level, and a thick edge joins two that move in the same slot.";
  const lead = "The slider shows what each agent planned at a step.";
  const node = section("playback", "Playback", lead + (hasLevels() && fleet.edges.length ? levels : ""));
  const last = frames.count - 1;
  const player = {frame: Math.floor(last / 8), step: 0, timer: null};
  const button = element("button", {}, "Play");
  const slider = element("input", {type: "range", min: 0, max: last, ariaLabel: "Step"});
  const readout = element("output");
  add(node, "div", "controls", button, slider, readout);
  const grid = add(node, "div", "grid");
  const kinds = ["state", "input"].filter((kind) => GROUPS.some((group) => group.kind === kind));
  const redraws = [
    ...kinds.map((kind) => planCard(grid, kind, view, player)),
    ...(frames.x.some(hasValues) ? [planeCard(grid, view, player)] : []),
    ...(fleet.edges.length ? [graphCard(grid, view, player)] : []),
  ];

  const show = (frame) => {
    slider.value = player.frame = frame;
    player.step = at(frames.step, frame);
    readout.textContent = `step ${number(player.step, 12)}, ${CLOCK.text(CLOCK.x(player.step))}`;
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
