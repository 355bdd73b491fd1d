format: 1
cycle: 50
stage_starts:
  market: [47, 34]
  mill: [29, 11]
  park: [27, 8]
  station: [2, 39]
