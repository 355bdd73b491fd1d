# yaml-language-server: $schema=schemas/corridor.schema.json
# `detranspfe check config.yaml` shows what is derived from this file.
name: Main Street
# units: us         # feet and mph, in place of metres and km/h
# drive_on: left
speed: 50           # a junction or an approach may have its own
counts: counts.csv
signals: {min_green: 7, yellow: 3, all_red: 2}

# Each junction is joined to the one before it. EB is the traffic that arrives heading east.
# Lanes run from the driver's left to right: L(60) is a left-turn bay 60 long, and TR a shared lane.
junctions:
  Elm:
    EB: L(40) T TR
    WB: L(40) T TR
    NB: LTR
    SB: LTR
    phases: [EW, NS]            # in running order; left turns go in gaps
  Oak:
    distance: 320               # to the east; add `direction: northeast`, or give `position: [x, y]`
    EB: L(70) T TR
    WB: L(70) T TR
    NB: L(50) TR
    SB: L(50) TR
    phases: [EW left, EW, NS]   # or NEMA numbers: [1, 2, 4, 5, 6, 8]
    crossings: all              # or some sides: [north, west]
  Pine:
    distance: 260
    EB: T TR
    WB: L(40) T T
    NB: {lanes: L R, speed: 40} # a T-junction: there is no SB
    phases: [EW, NB]
