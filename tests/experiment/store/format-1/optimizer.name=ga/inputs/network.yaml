format: 1
name: Two crossings
signals: {min_green: 7, intergreen: 5, start_lag: 2, end_lag: 3}
junctions:
  "010": {stages: [["=main"], [side]]}
  Köln: {stages: [["1.10"], ["NO"]]}
links:
  "=main": {free_flow_time: 5, saturation_flow: 1800, next: ["1.10"]}
  side: {free_flow_time: 5, saturation_flow: 1600, next: ["1.10"], exits: [south]}
  "1.10": {free_flow_time: 20, saturation_flow: 1800, exits: [east], storage: 30}
  "NO": {free_flow_time: 5, saturation_flow: 1600, exits: [south]}
origins:
  west: ["=main"]
  north: [side, "NO"]
demand:
  west: {east: 600}
  north: {east: 100, south: 500}
