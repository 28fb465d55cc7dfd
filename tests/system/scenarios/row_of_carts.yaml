# Carts are held together by stiff costs, and only the first knows the way. The costs are convex.
format: 1
sample_time: 1
horizon: 8
steps: 30
parameters: {N: 6}
models:
  cart:
    parameters: {pull: 0}
    states: {x: {}}
    inputs: {u: {min: -1, max: 1}}
    next: {x: x + u}
    cost: pull * (x - 3)^2 + 0.1 * u^2 + 20 * sum((x - j.x)^2 for j in row)
agents:
  cart: {model: cart, count: N, parameters: {pull: i == 1}}
links:
  row: {chain: cart}
