// The report of a sweep.
"use strict";

const MOST_SEEDS = 12;

function seedChart(grid, [title, remark], runs, reference, table, name, more = {}) {
  const byStep = table === "steps";
  const lineOf = (label, {curves}, ink, style) => {
    const rows = curves[table];
    return line(
      label, points(rows.count, byStep ? rows.step : rows.number, rows[name]), ink,
      {rows, ...more, ...style});
  };
  const lines = runs.map((run, index) => lineOf(`seed ${run.seed}`, run, colour(index)));
  if (reference) lines.unshift(lineOf("reference", reference, INK, DOTTED));
  const x = byStep ? stepAxis() : name === "stationary_cost" ? logIterationAxis() : iterationAxis();
  chart(
    card(grid, title, remark),
    lines,
    x,
    name === "level_changes" ? countAxis() : valueAxis(),
    (point, {rows}) => byStep ? `step ${point.x}` : iterationTitle(rows, point),
  );
}

function finalPositions(parent, runs) {
  const grid = add(parent, "div", "grid thirds");
  const [xs, ys] = ["x", "y"].map((side) => extent(runs.flatMap(({curves}) => curves.last[side])));
  for (const {seed, curves: {last}, measures} of runs) {
    const paint = (pen, width, height) => {
      const plane = planeView(pen, width, height, last.axes, xs, ys);
      for (const agent of range(last.count)) {
        disc(
          pen, plane.x(at(last.x, agent)), plane.y(at(last.y, agent)), 0.8 * markRadius(last.count),
          levelColour(at(last.level, agent)));
      }
    };
    const box =
      card(grid, `Final positions, seed ${seed}`, measures && `cost ${number(measures.stationary_cost)}`);
    drawing(box, "Final positions", last.axes[0] === "agent" ? 150 : 260, paint);
  }
  legend(parent, levelEntries(runs[0].curves.levels));
}

function drawSetting(parent, setting, other) {
  const runs = curvesOf(setting).slice(0, MOST_SEEDS);
  if (!runs.length) {
    add(parent, "p", "", "This setting has no curves to show.");
    return;
  }
  const reference = other && curvesOf(other)[0];
  const entries = runs.map((run, index) => [`seed ${run.seed}`, colour(index)]);
  legend(
    parent, reference ? [...entries, [`${other.name}, seed ${reference.seed}`, INK, "dotted"]] : entries);
  const grid = add(parent, "div", "grid");
  const held = {stepped: "before"};
  seedChart(grid, ["Level changes", "cumulative"], runs, reference, "iterations", "level_changes", held);
  seedChart(
    grid, ["Total cost at the stationary points"], runs, reference, "iterations", "stationary_cost", held);
  seedChart(grid, ["Total cost over the horizon"], runs, reference, "iterations", "trajectory_cost", held);
  seedChart(
    grid, ["Mean stationary target", `of ${runs[0].curves.target_name}`], runs, reference, "steps",
    "mean_target");
  finalPositions(parent, runs);
}

/** The like setting whose agents start on the levels of a colouring, as the paper's reference does. */
function colouredTwin(setting) {
  const differences = (other) =>
    other.labels.filter((label, factor) => label !== setting.labels[factor]).length;
  const coloured = (one) => curvesOf(one)[0]?.curves.coloured;
  return coloured(setting) ? -1 :
                             DATA.settings.findIndex((other) => coloured(other) && differences(other) === 1);
}

function settingSection() {
  const {settings} = DATA;
  const node = section("setting", "Seed by seed");
  const controls = add(node, "div", "controls");
  const views = add(node, "div");
  const names = settings.map(({name}) => name);
  const draw = () => {
    clear(views);
    drawSetting(views, settings[chosen.selectedIndex], settings[reference.selectedIndex - 1]);
  };
  const choose = (index) => {
    reference.selectedIndex = colouredTwin(settings[index]) + 1;
    draw();
  };
  const first = Math.max(settings.findIndex((setting) => curvesOf(setting).length), 0);
  const chosen = choice(controls, "Setting", names, first, choose);
  const reference = choice(controls, "Reference", ["none", ...names], 0, draw);
  choose(first);
}

function sweepReport() {
  const runs =
    DATA.settings.flatMap((setting) => setting.runs.map((run) => ({...run, setting: setting.name})));
  const unfinished = runs.filter(({status}) => status !== "completed");
  const status =
    ["interrupted", "skipped", "failed"].find((name) => unfinished.some((run) => run.status === name));
  const facts = `A sweep of ${counted(DATA.settings.length, "setting")} with ${
    counted(DATA.settings[0].runs.length, "seed")}`;
  heading(DATA.name, status === "skipped" ? "interrupted" : status ?? "completed", facts);
  const lead =
    "Medians over the completed runs, with the range. Three columns give the iteration, counted over both phases " +
    "and all steps, from which the stationary cost stays within 1% of its last value, the cost over the horizon " +
    "within 5%, and no conflict occurs.";
  table(card(section("table", "Table", lead)), DATA.table);
  comparisonSection();
  settingSection();
  if (unfinished.length) {
    const rows = unfinished.slice(0, 1000).map((run) => [run.setting, `${run.seed}`, run.status, run.error]);
    table(card(section("unfinished", "Unfinished runs")), [["setting", "seed", "status", "error"], ...rows]);
  }
  document.body.dataset.drawn = "true";
}

sweepReport();
