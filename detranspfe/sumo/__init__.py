"""SUMO scenarios to networks, plans to signal programs, and runs of the simulator.

`importing.read_problem` takes a scenario through these steps:

1. `reading` gives the streets and the programs, and `demand` the traffic.
2. `routing` finds the paths among which that traffic chooses.
3. `conversion` finds the turns at which it queues, builds the network and says what was done.

`programs` goes the other way, and `simulation` tries its programs in SUMO.
"""
