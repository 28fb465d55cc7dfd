// The report of one run.
"use strict";

function summaryTiles(header) {
  const {summary} = DATA;
  const tiles = add(header, "div", "grid tiles");
  const tile = (name, value, remark, alarm = false) => add(
    tiles, "div", alarm ? "card alarm" : "card", element("span", {}, name), element("b", {}, value),
    element("span", {}, remark));
  const cost = (value) => number(value, number(value).includes("e") ? 3 : 6);
  tile("Closed-loop cost", cost(summary.closed_loop_cost), "over all steps");
  if (DATA.fleet.rests) tile("Stationary cost", cost(summary.stationary_cost), "at the last targets");
  tile("Breached steps", number(summary.breached_steps), "past a hard limit", summary.breached_steps > 0);
  tile("Infeasible steps", number(summary.violating_steps), "no plan kept all limits", summary.violating_steps > 0);
  tile(
    "Degraded steps", number(summary.degraded_steps),
    `${counted(summary.deadline_misses, "deadline")} missed`,
    summary.degraded_steps + summary.deadline_misses > 0);
  tile(
    "Median step", duration(1000 * summary.step_ms.median),
    `longest ${duration(1000 * summary.step_ms.max)}`);
}

/** The agent in focus and the range of steps, which all sections follow. */
function viewControls() {
  const listeners = [];
  const view = {focus: -1, ...DATA.span};
  view.onChange = (listener) => {
    listeners.push(listener);
    listener();
  };
  const changed = () => listeners.forEach((listener) => listener());
  const controls = add(document.querySelector("nav"), "div", "controls");
  choice(controls, "Agent", ["all", ...DATA.fleet.agents.map(({name}) => name)], 0, (index) => {
    view.focus = index - 1;
    changed();
  });
  const field = (label, end, limits) => {
    const input = element("input", {type: "number", value: view[end]});
    input.addEventListener("change", () => {
      const [low, high] = limits();
      input.value = view[end] = Math.max(low, Math.min(high, Math.round(Number(input.value))));
      changed();
    });
    add(controls, "label", "", label, input);
  };
  field("Steps ", "first", () => [DATA.span.first, view.last - 1]);
  field("to ", "last", () => [view.first + 1, DATA.span.last]);
  return view;
}

function runReport() {
  const {fleet, summary} = DATA;
  const facts = [
    counted(summary.agents, "agent"),
    `${counted(summary.steps, "step")} of ${number(fleet.sample_time)} s`,
    `horizon ${fleet.horizon}`,
    methodText(fleet),
    `seed ${fleet.seed}`,
  ];
  if (fleet.agents.length < summary.agents)
    facts.push(`the views of single agents show the first ${fleet.agents.length}`);
  const header = heading(fleet.name, summary.status, facts.join(" · "));
  if (DATA.frames) {
    summaryTiles(header);
    const view = viewControls();
    const sections = [
      outcomeSection, playbackSection, variablesSection, estimatesSection, changesSection, negotiationSection,
      timelineSection, incidentsSection,
    ];
    sections.forEach((draw) => draw(view));
  } else {
    add(header, "p", "", "There is no step that all agents completed, so there is nothing to draw.");
  }
  add(
    card(section("scenario", "Scenario")), "details", "", element("summary", {}, "As run"),
    element("pre", {}, fleet.text));
  document.body.dataset.drawn = "true";
}

runReport();
