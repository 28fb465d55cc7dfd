# Rovers on a circle change sides, so all meet in the middle, and are strangers before and after.
format: 1
sample_time: 1
horizon: 4
steps: 22
parameters: {N: 4}
negotiation: {iterations: 3, offers: 6}
models:
  rover:
    parameters: {turn: 0}
    states: {x: {}, y: {}}
    inputs: {u: {min: -0.4, max: 0.4}, v: {min: -0.4, max: 0.4}}
    next: {x: x + u, y: y + v}
    cost: (x + 2.5 * cos(turn))^2 + (y + 2.5 * sin(turn))^2 + 0.1 * (u^2 + v^2)
    constraints: ["(x - j.x)^2 + (y - j.y)^2 >= 0.25 for j in near"]
    position: [x, y]
agents:
  rover:
    model: rover
    count: N
    parameters: {turn: 1.4 * i}
    initial: {x: 2.5 * cos(1.4 * i), y: 2.5 * sin(1.4 * i)}
links:
  near: {all: rover, within: 2.5}
