# Four rooms in a row share their walls and one boiler. Each has a noisy thermometer, and nobody measures the walls.
# control.py runs this against a simulator whose parameters are 20% off. All figures are made up.
format: 1
name: rooms
sample_time: 900
horizon: 24
steps: 96
terminal: free

parameters: {N: 4, day: 86400}

models:
  room:
    parameters:
      air_capacity: 1500   # kJ/K, with the furniture
      wall_capacity: 9000  # kJ/K
      surface: 0.5         # kW/K from the air to the walls
      leak: 0.08           # kW/K from the walls to the outside
      between: 0.06        # kW/K from wall to wall
      efficiency: 0.9
      gains: 0             # kW from people and the sun
    states:
      air: {initial: 20.5, min: 19.5, soft: 0.5}
      wall: {initial: 17.5}
    inputs:
      heat: {min: 0, max: 4}
    let:
      outside: 4 - 4 * cos(2 * pi * t / day)
      price: 0.25 - 0.08 * cos(4 * pi * t / day)
    ode:
      air: (efficiency * heat + gains + surface * (wall - air)) / air_capacity
      wall: (surface * (air - wall) + leak * (outside - wall) + sum(between * (j.wall - wall) for j in row)) / wall_capacity
    cost: 0.25 * price * heat + 0.02 * (air - 21)^2
    sensors:
      thermometer: {reads: air, noise: 0.05}
    drift: {air: 0.02, wall: 0.02, gains: 0.03}
    units: {air: °C, wall: °C, thermometer: °C, heat: kW, gains: kW, outside: °C}

agents:
  room: {model: room, count: N, parameters: {leak: 0.06 + 0.008 * i}}

links:
  row: {chain: room}

totals:
  boiler: {sum: heat, over: room, max: 2 * N}
