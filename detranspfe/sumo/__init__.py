"""SUMO scenarios to networks, plans to signal programs, and runs of the simulator.

`importing.read_problem` takes a scenario through these steps:

1. Read it: `net_file` gives `streets`, `programs` gives `signals`, and `demand` gives the traffic.
2. Route the traffic: `choices`, with `router`.
3. Find the turns at which it queues: `movements`.
4. Build the network: `conversion`, with `links` and `junctions`.
5. Write the config and say what was done: `settings` and `summary`.

`exporting` goes the other way, and `validation` tries its programs in `simulation`.
"""
