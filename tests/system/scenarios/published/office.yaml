# The three-state office of Gondhalekar, Oldewurtel and Jones, with made-up weather: seconds, degrees C, kW.
format: 1
sample_time: 1800
horizon: 24
steps: 48
terminal: free
models:
  plant:
    let:
      hour: mod(t / 3600, 24)
      outside: 2 - 5 * cos(2 * pi * (floor(hour) - 3) / 24)
      price: interp(hour, [5, 7, 20, 22], [0.1, 0.25, 0.25, 0.1])
    states:
      air: {initial: 20, min: 19 + 2 * (t >= 8 * 3600) * (t < 18 * 3600), max: 26, soft: 1000}
      inner: {initial: 20}
      outer: {initial: 8}
    inputs: {heat: {min: 0, max: 700}}
    next:
      air: air + sample_time * (124.98 * (inner - air) + 23.04 * (outer - air) + 5 * (outside - air) + heat) / 9.356e+5
      inner: inner + sample_time * 124.98 * (air - inner) / 2.970e+6
      outer: outer + sample_time * (23.04 * (air - outer) + 30.5 * (outside - outer)) / 6.695e+5
    cost: price * heat / 2
agents: {plant: {model: plant}}
