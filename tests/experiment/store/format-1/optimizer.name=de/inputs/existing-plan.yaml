format: 1
cycle: 60
stage_starts:
  "010": [0, 30]
  Köln: [0, 30]
