# The reactor with a level of Pannocchia and Rawlings: minutes, kmol/m3, K, m.
format: 1
sample_time: 0.25
horizon: 16
steps: 40
solver: {substeps: 10}
models:
  plant:
    states:
      c: {initial: 0.6, min: 0}
      T: {initial: 312}
      h: {initial: 0.5, min: 0.2}
    inputs: {coolant: {min: 285, max: 315}, F: {min: 0.08, max: 0.12}}
    let: {area: pi * 0.219^2, rate: 7.2e10 * exp(-8750 / T) * c}
    ode:
      c: 0.1 * (1 - c) / (area * h) - rate
      T: 0.1 * (350 - T) / (area * h) + 5.0e+4 / 239 * rate + 2 * 54.94 / (0.219 * 239) * (coolant - T)
      h: (0.1 - F) / area
    cost: (c / 0.878 - 1)^2 + (T / 324.5 - 1)^2 + (h / 0.659 - 1)^2 + (coolant / 300 - 1)^2 + 0.1 * (F / 0.1 - 1)^2
agents: {plant: {model: plant}}
