"""Before any simulation in SUMO, thousands in the vehicle model find the designs that are worth one."""
