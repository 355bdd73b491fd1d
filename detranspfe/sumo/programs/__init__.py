"""Between SUMO's signal programs and our stages and plans."""
