# Every key of the first release, and names of its own that later releases have built in.
format: 1
name: every key
sample_time: 0.5
horizon: 4
steps: 3
seed: 7
realtime: false
parameters: {N: 4, sample_time: 2, terminal: 1}
functions:
  prev(a): a - 1
  mod(a, b): a * b
  floor(a): max(a, 0)
  interp(a): a / 2
signals:
  price: {file: price.csv, column: Spot price}
negotiation:
  method: hierarchy
  objective: cooperative
  levels: auto
  start_levels: coloured
  iterations: 3
  early_stop: true
  sync: neighbours
  offers: 8
solver: {backend: structured, starts: 2, smoothing: 1.0e-6, substeps: 4}
network: {timeout: 30, patience: 30, restarts: 1}
log: {enabled: true, rotate_mb: 100, keep: 2}
models:
  cart:
    parameters: {soft: 1, totals: i}
    states: {x: {initial: totals, min: -9, max: 9}}
    inputs: {u: {min: -1, max: 1}}
    let: {goal: "mod(prev(totals), sample_time)"}
    ode: {x: u - 0.1 * x}
    cost: (x - goal)^2 + interp(price) * u^2 + soft * floor(-x) + sum((x - j.x)^2 for j in row)
    constraints:
      - x - j.x <= 5 for j in round
      - -5 <= x - j.x <= 5 for j in everyone
      - x + j.x >= -20 for j in square
      - x + j.x >= -20 for j in listed
    disturbance: {x: 0}
    position: [i, x]
  post:
    states: {x: {}}
    next: {x: x}
    cost: 0
agents:
  cart: {model: cart, count: N, parameters: {soft: [1, 2, 3, 4]}, initial: {x: i / 2}}
  post: {model: post}
links:
  row: {chain: cart, directed: true}
  round: {ring: cart}
  everyone: {all: cart, where: j.soft > soft}
  square: {grid: cart, columns: 2}
  listed: {pairs: [[post, cart1]]}
