# The car of Ames, Grizzle and Tabuada closes up on a slower one: SI units, the force in N.
format: 1
sample_time: 0.5
horizon: 20
steps: 60
terminal: free
models:
  plant:
    states: {v: {initial: 20}, gap: {initial: 100}}
    inputs: {F: {min: -0.3 * 1650 * 9.81, max: 0.3 * 1650 * 9.81}}
    let: {drag: 0.1 + 5 * v + 0.25 * v^2}
    ode: {v: (F - drag) / 1650, gap: 13.89 - v}
    constraints: [gap >= 1.8 * v]
    cost: (v - 24)^2 + 10 * ((F - drag) / 1650)^2
agents: {plant: {model: plant}}
