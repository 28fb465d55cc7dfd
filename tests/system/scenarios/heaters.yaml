# Each heater would like to draw 1, and they share less than that.
format: 1
sample_time: 1
horizon: 3
steps: 10
terminal: free
parameters: {N: 3, limit: 1.2, least: 0}
models:
  heater:
    states: {x: {}}
    inputs: {u: {min: least, max: 2}}
    next: {x: 0.5 * x + u}
    cost: (u - 1)^2
agents:
  heater: {model: heater, count: N}
totals:
  supply: {sum: u, over: heater, max: limit}
