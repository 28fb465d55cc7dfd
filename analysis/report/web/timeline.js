// The time that steps took, and within a step each process's slots, solves and waits.
"use strict";

const [WAIT, WORK, SOLVE, RELEASE, CONFLICT] = range(5);
const WAIT_INK = "#dfe5ec";
const WORK_INK = "#7d8996";
const LANE_LEFT = 104;

const processName = (process) =>
  (process < 0 ? "coordinator" : DATA.fleet.agents[process]?.name ?? "another agent");

function unpacked({process, activities}) {
  const named = ([kind, start, length, phase, iteration, detail]) =>
    ({kind, start, end: start + length, phase, iteration, detail});
  return {process, activities: activities.map(named)};
}

/** Each iteration's solves as a bar above the rows. Bars that overlap take the second lane. */
function drawIterations(pen, iterations, xOf, bottom) {
  let taken = -Infinity;
  for (const [phase, iteration, start, end] of iterations) {
    const [left, right] = [xOf(start), Math.max(xOf(end), xOf(start) + 1.5)];
    const top = left < taken ? 16 : 0;
    taken = top ? taken : right;
    pen.fillStyle = phase === 1 ? "#2f6fd014" : "#2a9d6a14";
    pen.fillRect(left, top, right - left, bottom - top);
    pen.fillStyle = phase === 1 ? "#2f6fd030" : "#2a9d6a30";
    pen.fillRect(left, top, right - left, 14);
    const label = [`${PHASES[phase]} ${iteration}`, PHASES[phase][0].toUpperCase() + iteration].find(
      (text) => pen.measureText(text).width < right - left + 2);
    write(pen, label ?? "", (left + right) / 2, top + 7.5);
  }
}

function describeActivity(process, {kind, start, end, phase, iteration, detail}) {
  const slot = detail > 0 ? `the slot of level ${detail}` : "a round";
  const what = [
    `waited ${duration(end - start)}${detail === process ? "" : `, at last for ${processName(detail)}`}`,
    `worked for ${duration(end - start)}`,
    `solved for ${duration(end - start)}${detail > 0 ? ` in ${slot}` : ""}`,
    `opened ${slot}`,
    "found a conflict",
  ][kind];
  return `${processName(process)} ${what}\n${PHASES[phase]}${iteration ? ` iteration ${iteration}` : ""}`;
}

function drawActivity(pen, process, {kind, start, end}, xOf, top, lane) {
  const inks = [WAIT_INK, WORK_INK, colour(Math.max(process, 0)), INK, ALARM];
  pen.fillStyle = inks[kind];
  const inset = lane < 8 ? 0 : lane * (kind === WAIT ? 0.34 : 0.14);
  if (kind === CONFLICT)
    disc(pen, xOf(end), top + lane / 2, Math.max(1.5, Math.min(3.5, lane / 4)), ALARM);
  else if (kind === RELEASE)
    pen.fillRect(xOf(end) - 1, top + inset, 2, lane - 2 * inset);
  else
    pen.fillRect(
      xOf(start), top + inset, Math.max(xOf(end) - xOf(start), kind === SOLVE ? 1.5 : 0.6), lane - 2 * inset);
}

function drawTimeline(parent, timeline, zoom) {
  const rows = timeline.rows.map(unpacked);
  const lane = Math.max(2, Math.min(20, Math.floor(560 / rows.length)));
  const [top, bottom] = [34, 34 + lane * rows.length];
  const length = extent(rows.map(({activities}) => activities.at(-1).end))[1] || 1;
  let xOf = null;
  const paint = (pen, width) => {
    xOf = (time) => LANE_LEFT + ((width - LANE_LEFT - 24) * time) / length;
    drawIterations(pen, timeline.iterations, xOf, bottom);
    for (const time of ticks(0, length, width / 110)) write(pen, duration(time), xOf(time), bottom + 12);
    rows.forEach(({process, activities}, row) => {
      const y = top + row * lane;
      if (row % Math.ceil(13 / lane) === 0)
        write(pen, clipped(processName(process), 15), LANE_LEFT - 8, y + lane / 2, "right");
      for (const activity of [...activities].sort((one, other) => one.kind - other.kind))
        drawActivity(pen, process, activity, xOf, y, lane);
    });
  };
  const describe = (x, y) => {
    const row = rows[Math.floor((y - top) / lane)];
    const under = ({kind, start, end}) => x >= xOf(kind === RELEASE ? end : start) - 2 && x <= xOf(end) + 2;
    const [found] = (row?.activities ?? []).filter(under).sort((one, other) => other.kind - one.kind);
    return found && describeActivity(row.process, found);
  };
  const sheet = add(parent, "div");
  sheet.style.width = `${100 * zoom}%`;
  drawing(sheet, `Timeline of step ${timeline.step}`, bottom + 24, paint, describe);
}

function timelineCard(node) {
  const timelines = [...DATA.timelines].sort((one, other) => one.step - other.step);
  const box = card(node, "Slots, solves and waits", timelines.length ? "within one step; each bar at the top spans the solves of one iteration" : "");
  if (!timelines.length) {
    add(box, "p", "", "The timeline is drawn from the message logs, and this run has none for its steps.");
    return;
  }
  const chosen = {timeline: timelines[0], zoom: 1};
  const controls = add(box, "div", "controls");
  const frame = add(box, "div", "scroll");
  const draw = (change) => {
    Object.assign(chosen, change);
    clear(frame);
    drawTimeline(frame, chosen.timeline, chosen.zoom);
  };
  const names = timelines.map(({step}) => `${step}${step === DATA.slowest_step ? " (slowest)" : ""}`);
  choice(controls, "Step", names, 0, (index) => draw({timeline: timelines[index]}));
  choice(controls, "Zoom", ["1×", "3×", "9×"], 0, (index) => draw({zoom: 3 ** index}));
  const work = DATA.fleet.method === "coalition" ? "making offers" : "solving";
  legend(box, [[`${work}, in the agent's colour`, colour(0)], ["other work", WORK_INK], ["waiting", WAIT_INK],
               ["a slot opens", INK], ["conflict", ALARM]]);
  draw({});
}

function timelineSection(view) {
  const node = section("timeline", "Timeline");
  timelineCard(node);
  const grid = add(node, "div", "grid");
  view.onChange(() => {
    clear(grid);
    const data = points(DATA.steps.count, DATA.steps.step, DATA.steps.step_ms)
                   .filter(({x}) => x >= view.first && x <= view.last);
    const box = card(grid, "Step time, ms", "of the slowest agent, from measurement to input");
    const times = line("ms", data, INK, {pointRadius: data.length <= 120 ? 2 : 0});
    chart(box, [times], stepAxis(), valueAxis({beginAtZero: true}), ({x}) => `step ${x}`);
    box.querySelector(".plot").style.height = "170px";
  });
}
