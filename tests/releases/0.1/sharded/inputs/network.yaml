format: 1
name: Three junctions
signals: {min_green: 7, intergreen: 5, start_lag: 2, end_lag: 3}
junctions:
  mill: {stages: [[west-mill, bridge-mill], [school-mill]], position: [0, 0]}
  bridge: {stages: [[mill-bridge, east-bridge], [school-bridge]], position: [400, 0]}
  school:
    stages: [[mill-school, bridge-school], {links: [north-school], min_green: 10}]
    position: [200, 150]
links:
  west-mill: {free_flow_time: 10, saturation_flow: 3400, next: [mill-bridge, mill-school]}
  mill-bridge: {free_flow_time: 30, saturation_flow: 1800, exits: [East]}
  mill-school: {free_flow_time: 18, saturation_flow: 1700, next: [school-bridge], exits: [North]}
  school-bridge: {free_flow_time: 18, saturation_flow: 1700, exits: [East]}
  east-bridge: {free_flow_time: 10, saturation_flow: 3400, next: [bridge-mill, bridge-school]}
  bridge-mill: {free_flow_time: 30, saturation_flow: 1800, exits: [West]}
  bridge-school: {free_flow_time: 18, saturation_flow: 1700, next: [school-mill], exits: [North]}
  school-mill: {free_flow_time: 18, saturation_flow: 1700, exits: [West]}
  north-school: {free_flow_time: 10, saturation_flow: 1800, next: [school-mill, school-bridge]}
origins:
  West: [west-mill]
  East: [east-bridge]
  North: [north-school]
zones:
  West: {position: [-150, 0]}
  East: {position: [550, 0]}
  North: {position: [200, 300]}
demand:
  West: {East: 900, North: 150}
  East: {West: 700, North: 120}
  North: {West: 180, East: 220}
