format: 1
cycle: 50
stage_starts:
  mill: [21, 8]
  bridge: [46, 33]
  school: [3, 20]
