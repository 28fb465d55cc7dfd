# The economic reactor of Diehl, Amrit and Rawlings: minutes, mol/l, l/min.
format: 1
sample_time: 0.5
horizon: 20
steps: 30
models:
  plant:
    states: {A: {initial: 1, min: 0, max: 1}, B: {min: 0, max: 1}}
    inputs: {Q: {min: 0, max: 20}}
    ode: {A: Q / 10 * (1 - A) - 0.4 * A, B: -Q / 10 * B + 0.4 * A}
    cost: -(2 * Q * B - Q / 2) + 0.505 * ((A - 0.5)^2 + (B - 0.5)^2 + (Q - 4)^2)
agents: {plant: {model: plant}}
