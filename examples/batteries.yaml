# Homes with batteries buy power at a varying price, behind one feeder that carries only so much.
# All figures here and in batteries.csv are made up.
format: 1
name: batteries
sample_time: 3600
horizon: 24
steps: 48
terminal: free
start: 2025-01-06 00:00

parameters:
  N: 6
  rating: 3         # kW that a battery can take or give; 0 leaves the batteries idle
  loss: 0.02        # kW lost per kW^2
  wear: 0.005       # cost of an hour at 1 kW
  allowed: 1.4 * N  # kW that the feeder carries

signals:
  price: {file: batteries.csv, column: price}
  demand: {file: batteries.csv, column: demand}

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
    cost: price * bought + wear * power^2
    units: {charge: kWh, power: kW, bought: kW, demand: kW, price: €/kWh, cost: €}

agents:
  home:
    model: home
    count: N
    parameters:
      size: 0.7 + 0.6 * i / N
      capacity: 5 + 5 * i / N

totals:
  feeder: {sum: bought, over: home, max: allowed}
