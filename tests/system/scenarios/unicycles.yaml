# Unicycles that cannot reverse pass each other and a round obstacle.
format: 1
sample_time: 0.3
horizon: 15
steps: 60
models:
  robot:
    parameters: {gx: 0, gy: 0}
    states: {x: {}, y: {}, th: {}}
    inputs: {v: {min: 0, max: 1}, w: {min: -1.5, max: 1.5}}
    ode: {x: v*cos(th), y: v*sin(th), th: w}
    cost: (x-gx)^2 + (y-gy)^2 + 0.05*(v^2 + w^2)
    constraints:
      - hypot(x - 0, y - 0.2) >= 0.6
      - hypot(x-j.x, y-j.y) >= 0.4 for j in others
agents:
  r: {model: robot, count: 3, parameters: {gx: [2, -2, 0], gy: [0, 0, -2]}, initial: {x: [-2, 2, 0], y: [0, 0, 2], th: [0, pi, 0]}}
links:
  others: {all: r}
