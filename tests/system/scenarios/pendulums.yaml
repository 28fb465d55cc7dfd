# Pendulums whose motors are too weak to lift them without swinging.
format: 1
sample_time: 0.1
horizon: 30
steps: 60
models:
  p:
    states: {a: {}, w: {}}
    inputs: {u: {min: -6, max: 6}}
    ode: {a: w, w: -9.81*sin(a) - 0.1*w + u}
    cost: 1 + cos(a) + 0.01*u^2 + 0.1*mean(1 - cos(a - j.a) for j in ring)
agents:
  p: {model: p, count: 4}
links:
  ring: {ring: p}
