# Maciejowski's Cessna Citation changes height: SI units and radians, with a limit on the elevator's rate.
format: 1
sample_time: 0.25
horizon: 20
steps: 60
terminal: free
models:
  plant:
    states: {attack: {}, pitch: {min: -0.349, max: 0.349}, rate: {}, height: {initial: -200}}
    inputs: {elevator: {min: -0.262, max: 0.262}}
    ode:
      attack: -1.2822 * attack + 0.98 * rate - 0.3 * elevator
      pitch: rate
      rate: -5.4293 * attack - 1.8366 * rate - 17 * elevator
      height: 128.2 * (pitch - attack)
    constraints: [-0.524 * sample_time <= elevator - prev(elevator) <= 0.524 * sample_time]
    cost: attack^2 + pitch^2 + rate^2 + height^2 + 10 * elevator^2
agents: {plant: {model: plant}}
