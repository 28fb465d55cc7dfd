# Spring-mounted plates in a row, each trying not to overlap its neighbours
# (Kheirabadi and Nagamune, section 4).
format: 1
name: plates
sample_time: 1.0
horizon: 5
steps: 2

parameters:
  N: 2
  L: 0.25  # side of a plate, m

negotiation:
  method: hierarchy
  objective: local
  levels: 2
  iterations: 5

functions:
  overlap(a, b): L * max(0, L - abs(a - b))

models:
  plate:
    parameters: {m: 1.0, k: 1.0, c: 1.0}
    states:
      x: {initial: 0}
      v: {initial: 0}
    inputs:
      u: {min: -0.25, max: 0.25}
    ode:
      x: v
      v: (u - k*x - c*v) / m
    cost: mean(overlap(x, j.x) for j in adjacent) + u^2
    position: [i * L, x]

agents:
  plate: {model: plate, count: N}

links:
  adjacent: {chain: plate}
seed: 2
