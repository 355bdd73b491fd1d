"""What import makes of each of SUMO's options, elements and attributes: modelled, harmless, or warned of.

A test holds these tables against the schemas and the option list of the installed SUMO.
"""
