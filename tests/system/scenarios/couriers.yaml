# Couriers on a line whose drives act late. It has every form that shapes the horizon's end.
format: 1
sample_time: 0.5
horizon: 8
steps: 14
parameters: {late: 2}
models:
  courier:
    parameters: {goal: 0}
    states:
      x: {}
      v: {initial: 0.9, min: -0.6, max: 0.6, soft: 20}
    inputs:
      push: {min: -1, max: 1, initial: -0.5}
      left: {min: -1, max: 1}
    ode: {x: v, v: "prev(push, late) - v"}
    cost: (x - goal)^2 + 0.2 * abs(push - prev(push)) + left^2 + 0.1 * interp(mod(t, 3), [0, 3], [0, 1]) * push^2
    terminal_cost: 3 * sum((x - j.x - 1)^2 for j in ahead)
    constraints:
      - push == 2 * left
      - {keep: -1.2 * sample_time <= push - prev(push) <= 1.2 * sample_time, soft: 50}
      - x - j.x >= 0.4 for j in ahead
    terminal_constraints: [-0.3 <= v <= 0.3]
agents:
  courier: {model: courier, count: 3, initial: {x: i}, parameters: {goal: 4 - i}}
links:
  ahead: {chain: courier, directed: true}
