# Heaters that share a supply, each with a noisy thermometer and a draught that it estimates.
format: 1
sample_time: 0.25
realtime: true
horizon: 3
steps: 24
terminal: free
parameters: {N: 3, limit: 1.2}
models:
  heater:
    parameters: {draught: 0, wanted: 1 + 0.1 * i}
    states: {x: {}}
    inputs: {u: {min: 0, max: 2}}
    next: {x: 0.5 * x + u - draught}
    cost: (x - wanted)^2 + 0.1 * u^2
    sensors:
      thermometer: {reads: x, noise: 0.01}
    drift: {x: 0.01, draught: 0.02}
    actual: {draught: 0.1}
agents:
  heater: {model: heater, count: N}
totals:
  supply: {sum: u, over: heater, max: limit}
name: "heaters"
