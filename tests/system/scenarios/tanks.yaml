# Tanks on a grid of pipes, with a pump limit and a set-point that change over time.
format: 1
sample_time: 10
horizon: 10
steps: 50
models:
  tank:
    parameters: {A: 2, ref: 1}
    states: {h: {initial: 0.2, min: 0.01, max: 2}}
    inputs: {q: {min: 0, max: 0.1 + 0.03*sin(t/80)}}
    ode: {h: (q - 0.05*sqrt(h))/A}
    cost: abs(h - ref - 0.3*(t > 250)) + 5*max(0, q + sum(j.q for j in pipe) - 0.2)^2 + q
agents:
  tank: {model: tank, count: 6, parameters: {ref: 0.5 + i/10}}
links:
  pipe: {grid: tank, columns: 3}
