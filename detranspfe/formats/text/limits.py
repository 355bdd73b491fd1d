"""Ceilings on input, far above real use. Those on cycles and paths are in `network.settings`."""

MEGABYTE = 1_000_000

LARGEST_CONFIG_BYTES = 1 * MEGABYTE
LARGEST_PLAN_BYTES = 10 * MEGABYTE
LARGEST_NETWORK_BYTES = 250 * MEGABYTE
LARGEST_TABLE_BYTES = 100 * MEGABYTE  # for a workbook, unpacked too
LARGEST_UTDF_BYTES = 20 * MEGABYTE
LARGEST_XML_BYTES = 4000 * MEGABYTE  # unpacked
LARGEST_XML_ELEMENT_BYTES = 16 * MEGABYTE  # one junction, vehicle or distribution, with all inside it

DEEPEST_NESTING = 32
MOST_YAML_VALUES = 20_000_000
MOST_ALIAS_CHARACTERS = 5_000_000
MOST_TABLE_CELLS = 5_000_000
MOST_TABLE_COLUMNS = 16_384  # as in a spreadsheet
MOST_FAULTS = 100
MOST_LINKS_AT_A_JUNCTION = 1000
MOST_PATHS_IN_ALL = 5_000_000  # pairs with demand times `assignment.max_paths`

MOST_SEEDS = 1_000_000
MOST_GRID_CELLS = 1000

LONGEST_TIME = 86_400  # s
LONGEST_LAG = 60  # s, either way
LARGEST_FLOW = 1_000_000  # veh/h
