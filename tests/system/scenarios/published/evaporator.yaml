# The evaporator of Newell and Lee with its running costs: minutes, %, kPa, kg/min.
format: 1
sample_time: 1
horizon: 30
steps: 40
terminal: free
models:
  plant:
    states: {X2: {initial: 30, min: 25}, P2: {initial: 60, min: 40, max: 80}}
    inputs: {P100: {min: 100, max: 400}, F200: {min: 10, max: 400}}
    let:
      T2: 0.5616 * P2 + 0.3126 * X2 + 48.43
      Q100: 9.6 * (0.1538 * P100 + 90 - T2)
      F4: (Q100 - 0.7 * (T2 - 40)) / 38.5
      F5: 6.84 * (0.507 * P2 + 30) * 0.14 * F200 / (0.14 * F200 + 6.84) / 38.5
      F2: 10 - F4
    ode: {X2: (50 - F2 * X2) / 20, P2: (F4 - F5) / 4}
    cost: 10.09 * (F2 + 50) + 600 * Q100 / 36.6 + 0.6 * F200
agents: {plant: {model: plant}}
