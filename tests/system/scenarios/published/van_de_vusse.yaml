# The stirred-tank reactor of Klatt and Engell, with the figures of the do-mpc example: hours, mol/l, degrees C, kJ/h.
format: 1
sample_time: 0.005
horizon: 20
steps: 50
terminal: free
models:
  plant:
    states:
      A: {initial: 0.8, min: 0.1, max: 2}
      B: {initial: 0.5, min: 0.1, max: 2}
      T: {initial: 134.14, min: 50, max: 140, soft: 100}
      jacket: {initial: 130, min: 50, max: 140}
    inputs: {F: {min: 5, max: 100, initial: 18}, Q: {min: -8500, max: 0}}
    let:
      k1: 1.287e12 * exp(-9758.3 / (T + 273.15))
      k3: 9.043e9 * exp(-8560 / (T + 273.15))
      released: (4.2 * k1 * A - 11 * k1 * B - 41.85 * k3 * A^2) / (-0.9342 * 3.01)
    ode:
      A: F * (5.1 - A) - k1 * A - k3 * A^2
      B: -F * B + k1 * A - k1 * B
      T: released + F * (130 - T) + 4032 * 0.215 * (jacket - T) / (0.9342 * 3.01 * 10.01)
      jacket: (Q + 4032 * 0.215 * (T - jacket)) / 10
    cost: (B - 0.6)^2 + 0.1 * ((F - prev(F)) / 100)^2 + 1.0e-3 * ((Q - prev(Q)) / 2000)^2
    terminal_cost: (B - 0.6)^2
agents: {plant: {model: plant}}
