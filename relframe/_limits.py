"""How large a model may be. `docs/limits.md` tells users, and a test holds the two together.

Each limit lies far above real use. It is there so that a slip, such as a count with too many
digits, gets a message and not a machine without memory.
"""

MOST_MEGABYTES = 128
"""In all the files of one model."""
MOST_ELEMENTS = 1_000_000
"""Gates and events, once copies are made."""
MOST_INPUTS = 5_000_000
"""Mentions of them, once copies are made."""
LONGEST_PATH = 1000
"""A name that relframe makes from that of a copy or a container."""
MOST_COPIES = 100_000
MOST_STAGES = 10_000
MOST_PHASE_VALUES = 5_000_000
MOST_GENERATORS = 30_000

DEEPEST_BRACKETS = 50
DEEPEST_OPERATIONS = 200
DEEPEST_SUBSYSTEM = 20
DEEPEST_TABLE = 100

DEEPEST_COMPONENT = 100
DEEPEST_XML_EXPRESSION = 45
MOST_INCLUDES = 5000
DEEPEST_INCLUDE = 40

DEEPEST_LABEL = 10_000
MOST_CELLS = 2**24
MOST_PROCESSES = 100_000
MOST_SELECTED = 10_000_000
MOST_BRANCHES = 100_000
MOST_CONSTANT_STEPS = 2_000_000
MOST_OPERATIONS = 10_000_000
"""In a network, once its processes are made and its quantifiers written out."""
