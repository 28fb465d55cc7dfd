# Sager's fishery of predators and prey, with the decision to fish relaxed.
format: 1
sample_time: 0.2
horizon: 30
steps: 60
terminal: free
models:
  plant:
    states: {prey: {initial: 0.5, min: 0}, predators: {initial: 0.7, min: 0}}
    inputs: {fishing: {min: 0, max: 1}}
    ode:
      prey: prey - prey * predators - 0.4 * prey * fishing
      predators: -predators + prey * predators - 0.2 * predators * fishing
    cost: (prey - 1)^2 + (predators - 1)^2
agents: {plant: {model: plant}}
