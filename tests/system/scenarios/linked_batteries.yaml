# The batteries with a link from each home to all others, whose models take minutes to build among many.
format: 1
name: batteries
sample_time: 3600
horizon: 24
steps: 48

parameters:
  N: 6
  rating: 3         # kW that a battery can take or give; 0 leaves the batteries idle
  loss: 0.02        # kW lost per kW^2
  wear: 0.005       # cost of an hour at 1 kW
  allowed: 1.4 * N  # kW that the feeder carries at no extra cost
  peak_rate: 0.1    # cost of an hour at 1 kW above that

signals:
  price: {file: ../../../examples/batteries.csv, column: price}
  demand: {file: ../../../examples/batteries.csv, column: demand}

models:
  home:
    parameters: {size: 1, capacity: 8}  # a multiple of the demand; kWh
    states:
      charge: {initial: 0.5, min: 0, max: capacity}  # kWh
    inputs:
      power: {min: "-min(rating, size * demand)", max: rating}  # kW into the battery; nothing is sold
    ode:
      charge: (power - loss * power^2) / 3600
    let:
      bought: size * demand + power
      feeder_load: bought + sum(j.bought for j in feeder)
    cost: price * bought + wear * power^2 + peak_rate * max(0, feeder_load - allowed)^2 / N

agents:
  home:
    model: home
    count: N
    parameters:
      size: 0.7 + 0.6 * i / N
      capacity: 5 + 5 * i / N

links:
  feeder: {all: home}
