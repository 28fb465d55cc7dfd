# Every kind of coupling at once: stores with leaks between them, a tank without inputs, generators without
# states, an equation and a constraint between agents, and totals that overlap.
format: 1
sample_time: 1
horizon: 6
steps: 12
terminal: free
models:
  store:
    parameters: {wanted: 1}
    states: {level: {min: -3, max: 3}}
    inputs: {feed: {min: -1, max: 1}}
    let: {drawn: feed}
    next: {level: 0.9 * level + feed + 0.1 * sum(j.level - level for j in pipes)}
    cost: (level - wanted)^2 + 0.1 * feed^2
    constraints: [feed + j.feed <= 0.7 for j in valve]
  tank:
    states: {level: {initial: 1}}
    inputs: {}
    next: {level: 0.9 * level + 0.1 * sum(j.level - level for j in pipes)}
    cost: 0.5 * level^2
  generator:
    parameters: {price: 0.1}
    inputs: {power: {min: 0, max: 1}}
    let: {drawn: -power}
    cost: price * power + 0.2 * power^2
    constraints: [power == 2 * j.power for j in shaft]
agents:
  store: {model: store, count: 3, parameters: {wanted: [2, 1, -1]}}
  tank: {model: tank}
  generator: {model: generator, count: 2, parameters: {price: 0.1 * i}}
links:
  pipes: {ring: [store, tank]}
  valve: {pairs: [[store1, store2]]}
  shaft: {pairs: [[generator1, generator2]], directed: true}
totals:
  balance: {sum: drawn, over: [store, generator], min: -0.05, max: 0.1 * sin(t)^2}
  stored: {sum: level, over: [store, tank], max: 2, soft: 0.5, cost: 0.01 * stored^2}
