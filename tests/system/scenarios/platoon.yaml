# A truck and four cars, with different kinds of model, a directed link and a passing speed limit.
format: 1
sample_time: 0.5
horizon: 14
steps: 60
models:
  lead:
    states: {p: {initial: 0}, v: {min: 0, max: 8}}
    inputs: {a: {min: -3, max: 2}}
    ode: {p: v, v: a - 0.01*v^2}
    cost: (p - 120)^2/1000 + 0.1*a^2
    constraints:
      - v <= if_else(t > 10 and t < 15, 4, 8)
  follower:
    parameters: {tau: 0.5}
    states: {p: {}, v: {min: 0, max: 10}, acc: {}}
    inputs: {cmd: {min: -4, max: 2.5}}
    next: {p: p + 0.5*v, v: v + 0.5*acc, acc: acc + 0.4/tau*(cmd - acc)}
    cost: sum((j.p - p - 6 - 0.5*v)^2 for j in ahead) + cmd^2
    constraints:
      - j.p - p >= 4 for j in ahead
agents:
  truck: {model: lead}
  car: {model: follower, count: 4, initial: {p: -8*i}, parameters: {tau: 0.5 + 0.1*i}}
links:
  ahead: {chain: [truck, car], directed: true}
