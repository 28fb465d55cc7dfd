# A quadrotor in a vertical plane flies to a new hovering point: six states, nonlinear dynamics.
format: 1
sample_time: 0.15
horizon: 15
steps: 1

solver: {substeps: 1}

models:
  quadrotor:
    parameters: {gravity: 9.81, arm: 8, drag: 0.3}
    states:
      x: {}
      z: {min: -0.5}
      roll: {min: -0.8, max: 0.8}
      vx: {}
      vz: {}
      rate: {}
    inputs:
      left: {min: 1, max: 9}
      right: {min: 1, max: 9}
    ode:
      x: vx
      z: vz
      roll: rate
      vx: -(left + right) * sin(roll) - drag * vx
      vz: (left + right) * cos(roll) - gravity - drag * vz
      rate: arm * (right - left)
    cost: (x - 2)^2 + (z - 1)^2 + roll^2 + 0.05 * ((left - gravity/2)^2 + (right - gravity/2)^2)

agents:
  drone: {model: quadrotor}
