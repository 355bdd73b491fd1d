format: 1
cycle: 90
stage_starts:
  market: [0, 45]
  mill: [0, 45]
  park: [0, 45]
  station: [0, 45]
