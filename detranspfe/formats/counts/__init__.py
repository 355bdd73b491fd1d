"""Count sheets and SUMO's count files, read as flows on the links of a network."""
