// Agents as marks in the plane.
"use strict";

/** Maps a region onto a canvas, and draws its grid. A map gets one scale, unless that would flatten it. */
function planeView(pen, width, height, [across, up], xs, ys) {
  const box = {left: 58, right: width - 10, top: 8, bottom: height - 34};
  const [wide, tall] = [box.right - box.left, box.bottom - box.top];
  const padded = ([low, high], least) => {
    const half = Math.max((high - low) * 0.56, (high - low) / 2 + least) || Math.abs(low) * 0.1 || 1;
    return {middle: (low + high) / 2, half};
  };
  const [x, y] = [padded(xs, across === "agent" ? 0.6 : 0), padded(ys, 0)];
  const units = [x.half / wide, y.half / tall];
  const unit = Math.max(...units);
  if (across.startsWith("position x") && up.startsWith("position y") && unit < 4 * Math.min(...units)) {
    [x.half, y.half] = [unit * wide, unit * tall];
  }
  const view = {
    x: (value) => box.left + wide * (0.5 + (value - x.middle) / (2 * x.half)),
    y: (value) => box.bottom - tall * (0.5 + (value - y.middle) / (2 * y.half)),
  };
  for (const value of ticks(x.middle - x.half, x.middle + x.half, wide / 55, across === "agent" ? 1 : 0)) {
    stroke(pen, [[view.x(value), box.top], [view.x(value), box.bottom]], FAINT);
    write(pen, number(value, 7), view.x(value), box.bottom + 10);
  }
  for (const value of ticks(y.middle - y.half, y.middle + y.half, tall / 40)) {
    stroke(pen, [[box.left, view.y(value)], [box.right, view.y(value)]], value === 0 ? "#c8d0da" : FAINT);
    write(pen, number(value, 7), box.left - 6, view.y(value), "right");
  }
  write(pen, clipped(across, 40), box.left + wide / 2, height - 7);
  pen.save();
  pen.rotate(-Math.PI / 2);
  write(pen, clipped(up, 30), -(box.top + tall / 2), 7);
  pen.restore();
  return view;
}

function disc(pen, x, y, radius, ink, lineWidth = 0) {
  Object.assign(pen, {fillStyle: ink, strokeStyle: ink, lineWidth});
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (lineWidth)
    pen.stroke();
  else
    pen.fill();
}

const markRadius = (agents) => Math.max(2, Math.min(8, 45 / Math.sqrt(agents)));

/** The index of the place nearest to the pointer, or -1 if none is close. */
function nearest(places, x, y) {
  const distances = places.map((place) => Math.hypot(place[0] - x, place[1] - y));
  const [least] = extent(distances);
  return least < 16 ? distances.indexOf(least) : -1;
}
