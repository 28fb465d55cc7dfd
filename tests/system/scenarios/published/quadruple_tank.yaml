# Johansson's four tanks in their minimum-phase setting: seconds, cm, V.
format: 1
sample_time: 5
horizon: 20
steps: 60
terminal: free
models:
  plant:
    states:
      h1: {initial: 5, min: 0.1, max: 20}
      h2: {initial: 17, min: 0.1, max: 20}
      h3: {initial: 1.8, min: 0.1, max: 20}
      h4: {initial: 1.4, min: 0.1, max: 20}
    inputs: {v1: {min: 0, max: 10, initial: 3}, v2: {min: 0, max: 10, initial: 3}}
    let: {q3: 0.071 * sqrt(1962 * h3), q4: 0.057 * sqrt(1962 * h4)}
    ode:
      h1: (q3 - 0.071 * sqrt(1962 * h1) + 0.7 * 3.33 * v1) / 28
      h2: (q4 - 0.057 * sqrt(1962 * h2) + 0.6 * 3.35 * v2) / 32
      h3: (0.4 * 3.35 * v2 - q3) / 28
      h4: (0.3 * 3.33 * v1 - q4) / 32
    cost: (h1 - 12.4)^2 + (h2 - 12.7)^2 + (v1 - prev(v1))^2 + (v2 - prev(v2))^2
agents: {plant: {model: plant}}
