# The kinematic bicycle of Kong, Pfeiffer, Schildbach and Borrelli changes lane and speeds up: SI units.
format: 1
sample_time: 0.1
horizon: 25
steps: 60
terminal: free
models:
  plant:
    states: {x: {}, y: {min: -1, max: 3.7}, heading: {}, v: {initial: 10}}
    inputs: {a: {min: -1.5, max: 1}, steer: {min: -0.65, max: 0.65}}
    let: {slip: atan(1.738 / 2.843 * tan(steer))}
    ode: {x: v * cos(heading + slip), y: v * sin(heading + slip), heading: v / 1.738 * sin(slip), v: a}
    constraints: [-0.0175 <= steer - prev(steer) <= 0.0175]
    cost: (y - 3.5)^2 + 10 * heading^2 + (v - 13)^2 + a^2 + 10 * steer^2
agents: {plant: {model: plant}}
