// A run's steps as times: dates where it has a start, and otherwise the time since step 0.
"use strict";

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const HELD = {stepped: "before"};
const CLOCK_GAPS = [1, 5, 15, 30, MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR, 3 * HOUR,
                    6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY, 14 * DAY, 28 * DAY];

function elapsedClock(length) {
  const [unit, seconds] = length >= 10 * DAY ? ["d", DAY] : length >= 6 * HOUR ? ["h", HOUR] : ["s", 1];
  return {
    x: (time) => time / seconds,
    text: (x) => `t = ${number(x)} ${unit}`,
    axis: (min, max) => axis(`time, ${unit}`, {min, max}),
  };
}

/** The page brings the zone's offsets with it, so that it reads the same in every browser. */
function datedClock({start, zone, offsets}) {
  const offsetAt = (instant) => (offsets.findLast(([from]) => from <= instant) ?? offsets[0])[1];
  const parts = (instant) => {
    const wall = new Date(1000 * Math.round(instant + offsetAt(instant)));
    const clock = wall.toISOString().slice(11, wall.getUTCSeconds() ? 19 : 16);
    return {day: `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`, year: wall.getUTCFullYear(), clock};
  };
  const afterBuildTicks = (scale) => {
    const rough = (scale.max - scale.min) / (scale.chart.width / 75);
    const gap = CLOCK_GAPS.find((one) => one >= rough) ?? 28 * DAY * Math.ceil(rough / (28 * DAY));
    const first = Math.ceil((scale.min + offsetAt(scale.min)) / gap) * gap;
    scale.ticks = range(Math.floor((scale.max - scale.min) / gap) + 2)
      .map((index) => first + index * gap)
      .map((wall) => ({value: wall - offsetAt(wall - offsetAt(wall))}))
      .filter(({value}) => value >= scale.min && value <= scale.max);
  };
  const callback = (instant) => (parts(instant).clock === "00:00" ? parts(instant).day : parts(instant).clock);
  const text = (instant) => `${parts(instant).day} ${parts(instant).year} ${parts(instant).clock}`;
  return {
    x: (time) => start + time,
    text,
    axis: (min, max) =>
      axis(`from ${text(min)}${zone ? `, ${zone}` : ""}`, {min, max, afterBuildTicks, ticks: {callback}}),
  };
}

/** `x(step)` is a step's place on `axis(min, max)`. Runs that share a chart share `length`, in seconds. */
function clockOf({fleet, span, calendar}, length = fleet.sample_time * span.last, dated = true) {
  const clock = calendar && dated ? datedClock(calendar) : elapsedClock(length);
  return {...clock, x: (step) => clock.x(step * fleet.sample_time)};
}

/** The indexes of a table's samples that cover the steps from `first` to `last`. */
function samplesIn({count, step}, {first, last}) {
  const reaches = (index) => index + 1 === count || at(step, index + 1) > first;
  return range(count).filter((index) => reaches(index) && at(step, index) <= last);
}

/** A series of a run's overview as points. Its last value holds to the run's end. */
function overviewPoints(run, clock, view, series, held = true) {
  const {overview, span} = run;
  const point = (step, index) => ({x: clock.x(step), y: at(series, index) ?? NaN, step});
  const shown = samplesIn(overview, view).map((index) => point(at(overview.step, index), index));
  return held && view.last >= span.last ? [...shown, point(span.last, overview.count - 1)] : shown;
}

/** A series of a run's frames as points. Only a state has a value in the last frame; any other holds. */
function framePoints(run, clock, view, series, isState) {
  const {count, step} = run.frames;
  return samplesIn(run.frames, view).map((index) => ({
    x: clock.x(at(step, index)),
    y: at(series, Math.min(index, count - (isState ? 1 : 2))) ?? NaN,
    step: at(step, index),
  }));
}

function timeChart(box, datasets, clock, [min, max], unit, more = {}) {
  const y = valueAxis({title: {display: Boolean(unit), text: unit ?? "", padding: 0}, ...more});
  return chart(box, datasets, clock.axis(min, max), y, ({x, step}) => `step ${step}, ${clock.text(x)}`);
}

/** Shades what lies between two lists of points. */
function shading(least, most, ink, style = HELD) {
  const edge = {...style, borderWidth: 0};
  return [line("least", least, `${ink}30`, {...edge, fill: "+1"}), line("most", most, `${ink}30`, edge)];
}
