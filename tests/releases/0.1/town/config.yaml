format: 1
network: network.yaml
existing_plan: existing-plan.yaml
cycle:
  min: 36
  max: 150
assignment:
  dispersion: 0.25
  perceived_delay: 0.12
  tolerance: 0.05
  feedback_tolerance: 1
profiles:
  period_hours: 0.5
  follow_overloads: true
  usable_storage: 0.6
  tolerance: 0.02
costs:
  delay: 1
  stops: 0.111
  blocking: 1
optimizer:
  evaluations: 50000
sumo:
  scenario: scenario/town.sumocfg
  begin: 25200
  end: 27000
  running_loss: 3.5
