# Exothermic reactors share cooling water. The first two are held at unstable points.
format: 1
sample_time: 0.1
horizon: 15
steps: 40
models:
  cstr:
    parameters: {k0: 7.2e10, E: 8750, Tf: 350, goal: 0.5}
    states:
      c: {initial: 0.877, min: 0, max: 1}
      T: {initial: 324.5, min: 280, max: 370}
    inputs:
      Tc: {min: 250, max: 350}
    let:
      r: k0*exp(-E/T)*c
    ode:
      c: (1 - c) - r
      T: (Tf - T) + 209.2*r + 2.092*(Tc - T)
    cost: 100*(c - goal)^2 + 1e-4*(Tc-300)^2 + 1e-4*sum((Tc - j.Tc)^2 for j in water)
agents:
  tank: {model: cstr, count: 3, parameters: {goal: [0.5, 0.6, 0.9]}}
links:
  water: {chain: tank, directed: true}
