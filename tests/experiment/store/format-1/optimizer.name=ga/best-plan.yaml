format: 1
cycle: 70
stage_starts:
  "010": [34, 4]
  Köln: [48, 25]
