format: 1
cycle: 59
stage_starts:
  "010": [7, 43]
  Köln: [18, 56]
