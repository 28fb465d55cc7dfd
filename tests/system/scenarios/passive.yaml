# A room that warms by itself has no input, and two coolers follow it.
format: 1
sample_time: 1
horizon: 4
steps: 6
models:
  room:
    states: {warmth: {initial: 1}}
    next: {warmth: "min(warmth + 1, 3)"}
    cost: 0
  cooler:
    states: {last_power: {}}
    inputs: {power: {min: 0, max: 2}}
    next: {last_power: power}
    cost: sum((power - j.warmth / 2)^2 for j in near)
agents:
  room: {model: room}
  cooler: {model: cooler, count: 2}
links:
  near: {pairs: [[room, cooler]]}
