# yaml-language-server: $schema=schemas/config.schema.json
# Paths are relative to this file. Any key can be overridden for one command: --set demand_scale=1.1
streets: corridor.yaml
existing_plan: existing-plan.yaml   # the plan to beat; results are reported against it
cycle: {min: 60, max: 120}          # range of the common cycle, in s

# vary: {order: true}               # let the search choose whether turns lead or lag
# longest_red: {crossings: 90}      # in s
