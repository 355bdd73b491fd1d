format: 1
network: network.yaml
existing_plan: existing-plan.yaml
demand_scale: 1
cycle:
  min: 36
  max: 120
assignment:
  dispersion: 0.1
  perceived_delay: 1
  max_paths: 8
  max_detour: null
  reroute: true
  delay: analytic
  solver: newton
  tolerance: 0.005
  msa_tolerance: 1.0e-06
  max_iterations: 2000
  feedback_tolerance: 0.05
  max_feedback_rounds: 100
profiles:
  platoon_dispersion: 0.35
  travel_time_factor: 0.8
  period_hours: 1
  random_delay_factor: 1
  follow_overloads: false
  stop_shares: [0, 0.2, 0.58, 0.67, 0.77, 0.84, 0.91, 0.94, 0.97, 0.99, 1]
  usable_storage: 0.75
  tolerance: 0.001
  max_sweeps: 200
costs:
  delay: 7.65
  stops: 1.4
  blocking: 15
optimizer:
  name: ga
  evaluations: 160
  polish: false
  start: null
  population: 40
  bits: 8
  tournament: 2
  crossover: 0.5
  mutation: 0.005
  creep: 0.1
sumo: null
