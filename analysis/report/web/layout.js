// Places the nodes of a graph, in a region about twice as wide as it is high.
"use strict";

function hopsFrom(start, neighbours) {
  const hops = new Float64Array(neighbours.length).fill(Infinity);
  hops[start] = 0;
  const queue = [start];
  for (const node of queue) {
    for (const next of neighbours[node]) {
      if (hops[next] === Infinity) {
        hops[next] = hops[node] + 1;
        queue.push(next);
      }
    }
  }
  return hops;
}

function onCircle(count) {
  const angles = range(count).map((node) => (2 * Math.PI * (node + 1)) / count);
  return angles.map((angle) => [Math.cos(angle), -Math.sin(angle)]);
}

/** Chains and lone nodes, folded to and fro. */
function inFolds(neighbours) {
  const count = neighbours.length;
  const columns = count <= 10 ? count : Math.ceil(Math.sqrt(1.7 * count));
  const places = new Array(count);
  let placed = 0;
  for (const start of [...range(count).filter((node) => neighbours[node].length < 2), ...range(count)]) {
    for (let node = start; node !== undefined && !places[node]; ++placed) {
      const [row, column] = [Math.floor(placed / columns), placed % columns];
      places[node] = [row % 2 ? columns - 1 - column : column, row];
      node = neighbours[node].find((next) => !places[next]);
    }
  }
  return places;
}

/** Moves pairs of nodes, by ever smaller amounts, towards a distance equal to the hops between them. */
function byStress(neighbours) {
  const count = neighbours.length;
  const hops = range(count).map((node) => hopsFrom(node, neighbours));
  const apart = 1 + extent(hops.map((row) => extent(row)[1]))[1];
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const places = range(count).map(() => [random(), random()]);
  const rounds = 30;
  const draws = Math.min(4 * count * count, 400000);
  for (let round = 0; round < rounds; ++round) {
    const rate = apart ** 2 * (0.02 / apart ** 2) ** (round / (rounds - 1));
    for (let draw = 0; draw < draws; ++draw) {
      const [one, other] = [Math.floor(random() * count), Math.floor(random() * count)];
      const [from, to] = [places[one], places[other]];
      const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
      const [wanted, length] = [Math.min(hops[one][other], apart), Math.hypot(dx, dy)];
      const pull = length > 0 ? (Math.min(rate / wanted ** 2, 1) * (length - wanted)) / (2 * length) : 0;
      places[one] = [from[0] + pull * dx, from[1] + pull * dy];
      places[other] = [to[0] - pull * dx, to[1] - pull * dy];
    }
  }
  return levelled(places, neighbours);
}

/** Turns the places so that most edges, as in a grid, run across or up, and the longer side lies across. */
function levelled(places, neighbours) {
  const slopes = neighbours.flatMap(
    (list, node) =>
      list.map((next) => Math.atan2(places[next][1] - places[node][1], places[next][0] - places[node][0])));
  const sum = (wave) => slopes.reduce((total, slope) => total + wave(4 * slope), 0);
  const angle = Math.atan2(sum(Math.sin), sum(Math.cos)) / 4;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turned = places.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
  const [xs, ys] = [0, 1].map((side) => extent(turned.map((place) => place[side])));
  return xs[1] - xs[0] < ys[1] - ys[0] ? turned.map(([x, y]) => [y, x]) : turned;
}

function layOut(count, edges, complete) {
  const neighbours = range(count).map(() => []);
  for (const [one, other] of edges) {
    neighbours[one].push(other);
    neighbours[other].push(one);
  }
  const isRing = edges.length === count;
  if (neighbours.every((list) => list.length <= 2) && !(isRing && count <= 60)) return inFolds(neighbours);
  return !complete || edges.length > 0.3 * count * (count - 1) ? onCircle(count) : byStress(neighbours);
}
