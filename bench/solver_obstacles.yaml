# A vehicle like those of examples/vehicles.yaml finds its way past six round obstacles.
format: 1
sample_time: 0.25
horizon: 20
steps: 1

functions:
  clearance(dx, dy): dx^2 + dy^2 - 0.5^2

models:
  vehicle:
    states: {x: {}, y: {}, vx: {}, vy: {}}
    inputs:
      ax: {min: -1, max: 1}
      ay: {min: -1, max: 1}
    ode: {x: vx, y: vy, vx: ax, vy: ay}
    cost: (x - 3.5)^2 + y^2 + 0.1 * (ax^2 + ay^2)
    constraints:
      - vx^2 + vy^2 <= 1.5^2
      - clearance(x - 1.0, y - 0.2) >= 0
      - clearance(x - 2.4, y + 0.3) >= 0
      - clearance(x - 1.2, y + 1.4) >= 0
      - clearance(x - 2.2, y - 1.4) >= 0
      - clearance(x - 3.6, y + 1.2) >= 0
      - clearance(x + 0.2, y - 1.3) >= 0

agents:
  car: {model: vehicle}
