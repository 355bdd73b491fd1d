format: 1
name: town
signals: {min_green: 5, intergreen: 5, start_lag: 2, end_lag: 1.2}
junctions:
  market:
    stages:
      - {links: [mill-market>market-station, station-market>market-mill, mill-market>market-chapel, station-market>market-chapel, station-market>market-church], clearance: [{duration: 5}]}
      - {links: [chapel-market>market-station, chapel-market>market-mill, church-market>market-station, church-market>market-chapel, church-market>market-mill, chapel-market>market-church], clearance: [{duration: 5}]}
    position: [530, 400]
    program:
      - {state: rrrGGGgrrrGGGg, duration: 40, stage: 1}
      - {state: rrryyyyrrryyyy, duration: 3}
      - {state: rrrrrrrrrrrrrr, duration: 2}
      - {state: GGgrrrrGGgrrrr, duration: 40, stage: 2}
      - {state: yyyrrrryyyrrrr, duration: 3}
      - {state: rrrrrrrrrrrrrr, duration: 2}
  mill:
    stages:
      - {links: [west-mill>mill-market, market-mill>mill-west, west-mill>mill-forge, market-mill>mill-forge], clearance: [{duration: 5}]}
      - {links: [hill-mill>mill-forge, forge-mill>mill-hill, forge-mill>mill-market, hill-mill>mill-market], clearance: [{duration: 5}]}
    position: [300, 400]
    program:
      - {state: rrrGGGgrrrGGGg, duration: 40, stage: 1}
      - {state: rrryyyyrrryyyy, duration: 3}
      - {state: rrrrrrrrrrrrrr, duration: 2}
      - {state: GGgrrrrGGgrrrr, duration: 40, stage: 2}
      - {state: yyyrrrryyyrrrr, duration: 3}
      - {state: rrrrrrrrrrrrrr, duration: 2}
  park:
    stages:
      - {links: [station-park>park-east, east-park>park-station, station-park>park-school, east-park>park-school, station-park>park-farm], clearance: [{duration: 5}]}
      - {links: [farm-park>park-school, school-park>park-farm, school-park>park-east, school-park>park-station, farm-park>park-station], clearance: [{duration: 5}]}
    position: [990, 400]
    program:
      - {state: rrrGGGgrrrGGGg, duration: 40, stage: 1}
      - {state: rrryyyyrrryyyy, duration: 3}
      - {state: rrrrrrrrrrrrrr, duration: 2}
      - {state: GGgrrrrGGgrrrr, duration: 40, stage: 2}
      - {state: yyyrrrryyyrrrr, duration: 3}
      - {state: rrrrrrrrrrrrrr, duration: 2}
  station:
    stages:
      - {links: [market-station>station-park, park-station>station-market, market-station>station-yard, park-station>station-yard], clearance: [{duration: 5}]}
      - {links: [yard-station>station-market, yard-station>station-park, park-station>station-yard], clearance: [{duration: 5}]}
    position: [689.6, 402.6]
    program:
      - {state: rrGGGGGg, duration: 40, stage: 1}
      - {state: rryyyyyy, duration: 3}
      - {state: rrrrrrrr, duration: 2}
      - {state: GGGrrrrr, duration: 40, stage: 2}
      - {state: yyyrrrrr, duration: 3}
      - {state: rrrrrrrr, duration: 2}
links:
  west-mill>mill-market:
    free_flow_time: 21.1
    saturation_flow: 2005
    next: [mill-market>market-station, mill-market>market-chapel]
    start_lag: 2.8
    lanes: {west-mill_0: 0.496, west-mill_1: 0.504}
    shape: [[0, 398.4], [292.8, 398.4]]
  mill-market>market-station:
    free_flow_time: 17.3
    saturation_flow: 2007
    next: [market-station>station-park, market-station>station-yard]
    start_lag: 2.8
    storage: 31.6
    lanes: {mill-market_0: 0.489, mill-market_1: 0.511}
    shape: [[307.2, 398.4], [522.8, 398.4]]
    blocking_weight: 1.6
  market-station>station-park:
    free_flow_time: 12.1
    saturation_flow: 2016
    next: [station-park>park-east, station-park>park-school, station-park>park-farm]
    start_lag: 2.7
    delay_weight: 1.1
    storage: 21.7
    lanes: {market-station_0: 0.542, market-station_1: 0.458}
    shape: [[537.2, 398.4], [682.8, 398.4]]
    blocking_weight: 1.9
  station-park>park-east:
    free_flow_time: 22.6
    saturation_flow: 2016
    start_lag: 2.7
    storage: 42.5
    lanes: {station-park_0: 0.476, station-park_1: 0.524}
    shape: [[697.2, 398.4], [982.8, 398.4]]
    blocking_weight: 1.5
  east-park>park-station:
    free_flow_time: 21.1
    saturation_flow: 2016
    next: [park-station>station-market, park-station>station-yard]
    start_lag: 2.7
    lanes: {east-park_0: 0.507, east-park_1: 0.493}
    shape: [[1290, 401.6], [997.2, 401.6]]
  park-station>station-market:
    free_flow_time: 22.6
    saturation_flow: 2016
    next: [station-market>market-mill, station-market>market-chapel, station-market>market-church]
    start_lag: 2.7
    storage: 42.5
    lanes: {park-station_0: 0.481, park-station_1: 0.519}
    shape: [[982.8, 401.6], [697.2, 401.6]]
    blocking_weight: 1.5
  station-market>market-mill:
    free_flow_time: 12.1
    saturation_flow: 2016
    next: [market-mill>mill-west, market-mill>mill-forge]
    start_lag: 2.7
    delay_weight: 1.1
    storage: 21.7
    lanes: {station-market_0: 0.425, station-market_1: 0.575}
    shape: [[682.8, 401.6], [537.2, 401.6]]
    blocking_weight: 1.9
  market-mill>mill-west:
    free_flow_time: 17.3
    saturation_flow: 2016
    start_lag: 2.7
    storage: 32.1
    lanes: {market-mill_0: 0.536, market-mill_1: 0.464}
    shape: [[522.8, 401.6], [307.2, 401.6]]
    blocking_weight: 1.6
  hill-mill>mill-forge: {free_flow_time: 17.2, saturation_flow: 2016, start_lag: 2.7, lanes: [hill-mill_0], shape: [[298.4, 650], [298.4, 410.4]]}
  farm-park>park-school: {free_flow_time: 17.2, saturation_flow: 2016, start_lag: 2.7, lanes: [farm-park_0], shape: [[988.4, 650], [988.4, 410.4]]}
  forge-mill>mill-hill: {free_flow_time: 28.6, saturation_flow: 2016, start_lag: 2.7, lanes: [forge-mill_0], shape: [[301.6, 0], [301.6, 389.6]]}
  school-park>park-farm: {free_flow_time: 31.6, saturation_flow: 2016, start_lag: 2.7, lanes: [school-park_0], shape: [[991.6, 0], [991.6, 389.6]]}
  forge-mill>mill-market:
    free_flow_time: 28.6
    saturation_flow: 1422
    next: [mill-market>market-station]
    turn_times: {mill-market>market-station: 1.7}
    start_lag: 0.9
    lanes: [forge-mill_0]
    shape: [[301.6, 0], [301.6, 389.6]]
  chapel-market>market-station:
    free_flow_time: 53.3
    saturation_flow: 1422
    next: [market-station>station-park]
    turn_times: {market-station>station-park: 1.7}
    start_lag: 0.9
    storage: 56.9
    lanes: [chapel-market_0]
    shape: [[301.6, 0], [301.6, 222.8], [307.2, 228.4], [522.8, 228.4], [531.6, 237.2], [531.6, 389.6]]
    blocking_weight: 3
  school-park>park-east: {free_flow_time: 97.6, saturation_flow: 1423, start_lag: 0.9, lanes: [school-park_0], shape: [[301.6, 0], [301.6, 222.8], [307.2, 228.4], [982.8, 228.4], [991.6, 237.2], [991.6, 389.6]]}
  station-park>park-school: {free_flow_time: 22.6, saturation_flow: 1422, start_lag: 0.9, storage: 42.5, lanes: [station-park_0], shape: [[697.2, 398.4], [982.8, 398.4]], blocking_weight: 1.5}
  mill-market>market-chapel: {free_flow_time: 17.3, saturation_flow: 1422, start_lag: 0.9, storage: 32.1, lanes: [mill-market_0], shape: [[307.2, 398.4], [522.8, 398.4]], blocking_weight: 1.6}
  west-mill>mill-forge: {free_flow_time: 21.1, saturation_flow: 1423, start_lag: 0.9, lanes: [west-mill_0], shape: [[0, 398.4], [292.8, 398.4]]}
  hill-mill>mill-market:
    free_flow_time: 17.2
    saturation_flow: 1659
    next: [mill-market>market-station]
    turn_times: {mill-market>market-station: 1.7}
    start_lag: 1.4
    lanes: [hill-mill_0]
    gives_way: {to: [forge-mill>mill-hill], critical_gap: 9.2, follow_up: 2.43, sneakers: 1}
    shape: [[298.4, 650], [298.4, 410.4]]
  school-park>park-station:
    free_flow_time: 28.6
    saturation_flow: 1659
    next: [park-station>station-market]
    turn_times: {park-station>station-market: 1.7}
    start_lag: 1.4
    lanes: [school-park_0]
    gives_way: {to: [farm-park>park-school], critical_gap: 9.2, follow_up: 2.43, sneakers: 1}
    shape: [[991.6, 0], [991.6, 389.6]]
  chapel-market>market-mill:
    free_flow_time: 75.2
    saturation_flow: 1659
    next: [market-mill>mill-west]
    turn_times: {market-mill>mill-west: 1.7}
    start_lag: 1.4
    storage: 56.9
    lanes: [chapel-market_0]
    gives_way: {to: [church-market>market-chapel], critical_gap: 9.2, follow_up: 2.43, sneakers: 1}
    shape: [[991.6, 0], [991.6, 222.8], [982.8, 231.6], [537.2, 231.6], [531.6, 237.2], [531.6, 389.6]]
    blocking_weight: 3
  market-mill>mill-forge:
    free_flow_time: 17.3
    saturation_flow: 1659
    start_lag: 1.4
    storage: 32.1
    lanes: [market-mill_1]
    gives_way: {to: [west-mill>mill-market], critical_gap: 9.2, follow_up: 2.43, sneakers: 1}
    shape: [[522.8, 401.6], [307.2, 401.6]]
    blocking_weight: 1.6
  station-market>market-chapel:
    free_flow_time: 12.1
    saturation_flow: 1659
    start_lag: 1.4
    delay_weight: 1.1
    storage: 21.7
    lanes: [station-market_1]
    gives_way: {to: [mill-market>market-chapel, mill-market>market-station], critical_gap: 9.2, follow_up: 2.43, sneakers: 1}
    shape: [[682.8, 401.6], [537.2, 401.6]]
    blocking_weight: 1.9
  east-park>park-school:
    free_flow_time: 21.1
    saturation_flow: 1659
    start_lag: 1.4
    lanes: [east-park_1]
    gives_way: {to: [station-park>park-school, station-park>park-east], critical_gap: 9.2, follow_up: 2.43, sneakers: 1}
    shape: [[1290, 401.6], [997.2, 401.6]]
  church-market>market-station:
    free_flow_time: 17.2
    saturation_flow: 1659
    next: [market-station>station-park]
    turn_times: {market-station>station-park: 1.6}
    start_lag: 1.4
    lanes: [church-market_0]
    gives_way: {to: [chapel-market>market-church], critical_gap: 9.2, follow_up: 2.43, sneakers: 1}
    shape: [[528.4, 650], [528.4, 410.4]]
  church-market>market-chapel: {free_flow_time: 17.2, saturation_flow: 2016, start_lag: 2.7, lanes: [church-market_0], shape: [[528.4, 650], [528.4, 410.4]]}
  station-market>market-church: {free_flow_time: 12.1, saturation_flow: 1422, start_lag: 0.9, delay_weight: 1.1, storage: 21.7, lanes: [station-market_0], shape: [[682.8, 401.6], [537.2, 401.6]], blocking_weight: 1.9}
  church-market>market-mill:
    free_flow_time: 17.2
    saturation_flow: 1422
    next: [market-mill>mill-west]
    turn_times: {market-mill>mill-west: 1.7}
    start_lag: 0.9
    lanes: [church-market_0]
    shape: [[528.4, 650], [528.4, 410.4]]
  yard-station>station-market:
    free_flow_time: 17.2
    saturation_flow: 1422
    next: [station-market>market-mill]
    turn_times: {station-market>market-mill: 1.7}
    start_lag: 0.9
    lanes: [yard-station_0]
    shape: [[688.4, 650], [688.4, 410.4]]
  farm-park>park-station:
    free_flow_time: 17.2
    saturation_flow: 1422
    next: [park-station>station-market]
    turn_times: {park-station>station-market: 1.7}
    start_lag: 0.9
    lanes: [farm-park_0]
    shape: [[988.4, 650], [988.4, 410.4]]
  station-park>park-farm:
    free_flow_time: 22.6
    saturation_flow: 1659
    start_lag: 1.4
    storage: 42.5
    lanes: [station-park_1]
    gives_way: {to: [east-park>park-station], critical_gap: 9.2, follow_up: 2.43, sneakers: 1}
    shape: [[697.2, 398.4], [982.8, 398.4]]
    blocking_weight: 1.5
  market-station>station-yard:
    free_flow_time: 12.1
    saturation_flow: 1520
    start_lag: 1.9
    delay_weight: 1.1
    storage: 17.7
    lanes: [market-station_1]
    gives_way: {to: [park-station>station-yard, park-station>station-market], critical_gap: 9.3, follow_up: 2.67, sneakers: 1}
    shape: [[537.2, 398.4], [682.8, 398.4]]
    blocking_weight: 2.1
  yard-station>station-park:
    free_flow_time: 17.2
    saturation_flow: 1659
    next: [station-park>park-east]
    turn_times: {station-park>park-east: 1.7}
    start_lag: 1.4
    lanes: [yard-station_0]
    shape: [[688.4, 650], [688.4, 410.4]]
  park-station>station-yard: {free_flow_time: 22.6, saturation_flow: 1422, start_lag: 0.9, storage: 42.5, lanes: [park-station_0], shape: [[982.8, 401.6], [697.2, 401.6]], blocking_weight: 1.5}
  chapel-market>market-church: {free_flow_time: 75.2, saturation_flow: 2016, start_lag: 2.7, storage: 56.9, lanes: [chapel-market_0], shape: [[991.6, 0], [991.6, 222.8], [982.8, 231.6], [537.2, 231.6], [531.6, 237.2], [531.6, 389.6]], blocking_weight: 3}
zones:
  west-mill: {position: [146.4, 398.4]}
  park-east: {position: [1143.6, 398.4]}
  east-park: {position: [1143.6, 401.6]}
  mill-west: {position: [146.4, 401.6]}
  hill-mill: {position: [298.4, 530.2]}
  forge-ford: {position: [298.4, 111.4]}
  farm-park: {position: [988.4, 530.2]}
  school-harbour: {position: [988.4, 111.4]}
  ford-forge: {position: [301.6, 111.4]}
  mill-hill: {position: [301.6, 530.2]}
  harbour-school: {position: [991.6, 111.4]}
  park-farm: {position: [991.6, 530.2]}
  church-market: {position: [528.4, 530.2]}
  market-church: {position: [531.6, 530.2]}
  yard-station: {position: [688.4, 530.2]}
  station-yard: {position: [691.6, 530.2]}
demand: {}
routes:
  - {origin: west-mill, destination: park-east, links: [west-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-east], flow: 575.856, class: passenger, extra_time: 34.7}
  - {origin: east-park, destination: mill-west, links: [east-park>park-station, park-station>station-market, station-market>market-mill, market-mill>mill-west], flow: 428.544, class: passenger, extra_time: 33.8}
  - {origin: hill-mill, destination: forge-ford, links: [hill-mill>mill-forge], flow: 110.484, class: passenger, extra_time: 30.8}
  - {origin: farm-park, destination: school-harbour, links: [farm-park>park-school], flow: 103.788, class: passenger, extra_time: 30.7}
  - {origin: ford-forge, destination: mill-hill, links: [forge-mill>mill-hill], flow: 103.788, class: passenger, extra_time: 19}
  - {origin: harbour-school, destination: park-farm, links: [school-park>park-farm], flow: 93.744, class: passenger, extra_time: 16.3}
  - {origin: ford-forge, destination: park-east, links: [forge-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-east], flow: 54.959, class: passenger, extra_time: 29}
  - {origin: ford-forge, destination: park-east, links: [chapel-market>market-station, market-station>station-park, station-park>park-east], flow: 22.455, class: passenger, extra_time: 25.2}
  - {origin: ford-forge, destination: park-east, links: [school-park>park-east], flow: 6.286, class: passenger, extra_time: 22.3}
  - {origin: west-mill, destination: school-harbour, links: [west-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-school], flow: 54.743, class: passenger, extra_time: 42.2}
  - {origin: west-mill, destination: school-harbour, links: [west-mill>mill-market, mill-market>market-chapel], flow: 14.591, class: passenger, extra_time: 82.2}
  - {origin: west-mill, destination: school-harbour, links: [west-mill>mill-forge], flow: 4.322, class: passenger, extra_time: 104.3}
  - {origin: hill-mill, destination: park-east, links: [hill-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-east], flow: 73.656, class: passenger, extra_time: 30.3}
  - {origin: harbour-school, destination: mill-west, links: [school-park>park-station, park-station>station-market, station-market>market-mill, market-mill>mill-west], flow: 55.211, class: passenger, extra_time: 29.7}
  - {origin: harbour-school, destination: mill-west, links: [chapel-market>market-mill, market-mill>mill-west], flow: 18.445, class: passenger, extra_time: 22.2}
  - {origin: east-park, destination: forge-ford, links: [east-park>park-station, park-station>station-market, station-market>market-mill, market-mill>mill-forge], flow: 39.461, class: passenger, extra_time: 41.8}
  - {origin: east-park, destination: forge-ford, links: [east-park>park-station, park-station>station-market, station-market>market-chapel], flow: 17.754, class: passenger, extra_time: 62.3}
  - {origin: east-park, destination: forge-ford, links: [east-park>park-school], flow: 6.397, class: passenger, extra_time: 101.1}
  - {origin: church-market, destination: school-harbour, links: [church-market>market-station, market-station>station-park, station-park>park-school], flow: 48, class: passenger, extra_time: 34.9}
  - {origin: church-market, destination: school-harbour, links: [church-market>market-chapel], flow: 15.612, class: passenger, extra_time: 75.7}
  - {origin: east-park, destination: market-church, links: [east-park>park-station, park-station>station-market, station-market>market-church], flow: 56.916, class: passenger, extra_time: 27.6}
  - {origin: church-market, destination: mill-west, links: [church-market>market-mill, market-mill>mill-west], flow: 56.916, class: passenger, extra_time: 24.1}
  - {origin: yard-station, destination: mill-west, links: [yard-station>station-market, station-market>market-mill, market-mill>mill-west], flow: 56.916, class: passenger, extra_time: 25.8}
  - {origin: farm-park, destination: mill-west, links: [farm-park>park-station, park-station>station-market, station-market>market-mill, market-mill>mill-west], flow: 56.916, class: passenger, extra_time: 29.5}
  - {origin: west-mill, destination: park-farm, links: [west-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-farm], flow: 46.872, class: passenger, extra_time: 31.7}
  - {origin: west-mill, destination: station-yard, links: [west-mill>mill-market, mill-market>market-station, market-station>station-yard], flow: 46.872, class: passenger, extra_time: 28.2}
  - {origin: yard-station, destination: park-east, links: [yard-station>station-park, station-park>park-east], flow: 46.872, class: passenger, extra_time: 25.5}
  - {origin: ford-forge, destination: park-farm, links: [forge-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-farm], flow: 30.276, class: passenger, extra_time: 26}
  - {origin: ford-forge, destination: park-farm, links: [chapel-market>market-station, market-station>station-park, station-park>park-farm], flow: 12.37, class: passenger, extra_time: 22.2}
  - {origin: ford-forge, destination: park-farm, links: [school-park>park-farm], flow: 4.226, class: passenger, extra_time: 84.6}
  - {origin: west-mill, destination: park-east, links: [west-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-east], flow: 43.344, class: truck, extra_time: 34.7}
  - {origin: east-park, destination: station-yard, links: [east-park>park-station, park-station>station-yard], flow: 36.828, class: passenger, extra_time: 25.9}
  - {origin: harbour-school, destination: market-church, links: [school-park>park-station, park-station>station-market, station-market>market-church], flow: 26.162, class: passenger, extra_time: 23.5}
  - {origin: harbour-school, destination: market-church, links: [chapel-market>market-church], flow: 10.666, class: passenger, extra_time: 16.9}
  - {origin: east-park, destination: mill-west, links: [east-park>park-station, park-station>station-market, station-market>market-mill, market-mill>mill-west], flow: 32.256, class: truck, extra_time: 34.2}
  - {origin: west-mill, destination: station-yard, links: [west-mill>mill-market, mill-market>market-station, market-station>station-yard], flow: 12, keep: true, class: bus, extra_time: 28.2}
  - {origin: hill-mill, destination: forge-ford, links: [hill-mill>mill-forge], flow: 8.316, class: truck, extra_time: 30.8}
  - {origin: farm-park, destination: school-harbour, links: [farm-park>park-school], flow: 7.812, class: truck, extra_time: 30.8}
  - {origin: ford-forge, destination: mill-hill, links: [forge-mill>mill-hill], flow: 7.812, class: truck, extra_time: 19.1}
  - {origin: harbour-school, destination: park-farm, links: [school-park>park-farm], flow: 7.056, class: truck, extra_time: 16.4}
  - {origin: ford-forge, destination: park-east, links: [forge-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-east], flow: 4.162, class: truck, extra_time: 29}
  - {origin: ford-forge, destination: park-east, links: [chapel-market>market-station, market-station>station-park, station-park>park-east], flow: 1.685, class: truck, extra_time: 25.3}
  - {origin: ford-forge, destination: park-east, links: [school-park>park-east], flow: 0.452, class: truck, extra_time: 22.6}
  - {origin: west-mill, destination: school-harbour, links: [west-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-school], flow: 4.157, class: truck, extra_time: 42.2}
  - {origin: west-mill, destination: school-harbour, links: [west-mill>mill-market, mill-market>market-chapel], flow: 1.075, class: truck, extra_time: 82.3}
  - {origin: west-mill, destination: school-harbour, links: [west-mill>mill-forge], flow: 0.312, class: truck, extra_time: 104.6}
  - {origin: hill-mill, destination: park-east, links: [hill-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-east], flow: 5.544, class: truck, extra_time: 30.4}
  - {origin: harbour-school, destination: mill-west, links: [school-park>park-station, park-station>station-market, station-market>market-mill, market-mill>mill-west], flow: 4.139, class: truck, extra_time: 29.9}
  - {origin: harbour-school, destination: mill-west, links: [chapel-market>market-mill, market-mill>mill-west], flow: 1.405, class: truck, extra_time: 22.3}
  - {origin: east-park, destination: forge-ford, links: [east-park>park-station, park-station>station-market, station-market>market-mill, market-mill>mill-forge], flow: 2.972, class: truck, extra_time: 42.2}
  - {origin: east-park, destination: forge-ford, links: [east-park>park-station, park-station>station-market, station-market>market-chapel], flow: 1.333, class: truck, extra_time: 62.7}
  - {origin: east-park, destination: forge-ford, links: [east-park>park-school], flow: 0.483, class: truck, extra_time: 101.5}
  - {origin: church-market, destination: school-harbour, links: [church-market>market-station, market-station>station-park, station-park>park-school], flow: 3.64, class: truck, extra_time: 35}
  - {origin: church-market, destination: school-harbour, links: [church-market>market-chapel], flow: 1.148, class: truck, extra_time: 75.9}
  - {origin: east-park, destination: market-church, links: [east-park>park-station, park-station>station-market, station-market>market-church], flow: 4.284, class: truck, extra_time: 28}
  - {origin: church-market, destination: mill-west, links: [church-market>market-mill, market-mill>mill-west], flow: 4.284, class: truck, extra_time: 24.2}
  - {origin: yard-station, destination: mill-west, links: [yard-station>station-market, station-market>market-mill, market-mill>mill-west], flow: 4.284, class: truck, extra_time: 25.8}
  - {origin: farm-park, destination: mill-west, links: [farm-park>park-station, park-station>station-market, station-market>market-mill, market-mill>mill-west], flow: 4.284, class: truck, extra_time: 29.7}
  - {origin: west-mill, destination: park-farm, links: [west-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-farm], flow: 3.528, class: truck, extra_time: 31.7}
  - {origin: west-mill, destination: station-yard, links: [west-mill>mill-market, mill-market>market-station, market-station>station-yard], flow: 3.528, class: truck, extra_time: 28.2}
  - {origin: yard-station, destination: park-east, links: [yard-station>station-park, station-park>park-east], flow: 3.528, class: truck, extra_time: 25.5}
  - {origin: ford-forge, destination: park-farm, links: [forge-mill>mill-market, mill-market>market-station, market-station>station-park, station-park>park-farm], flow: 2.295, class: truck, extra_time: 26.1}
  - {origin: ford-forge, destination: park-farm, links: [chapel-market>market-station, market-station>station-park, station-park>park-farm], flow: 0.929, class: truck, extra_time: 22.3}
  - {origin: ford-forge, destination: park-farm, links: [school-park>park-farm], flow: 0.304, class: truck, extra_time: 84.9}
  - {origin: east-park, destination: station-yard, links: [east-park>park-station, park-station>station-yard], flow: 2.772, class: truck, extra_time: 26.3}
  - {origin: harbour-school, destination: market-church, links: [school-park>park-station, park-station>station-market, station-market>market-church], flow: 1.96, class: truck, extra_time: 23.7}
  - {origin: harbour-school, destination: market-church, links: [chapel-market>market-church], flow: 0.812, class: truck, extra_time: 17}
