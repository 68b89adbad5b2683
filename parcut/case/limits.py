"""Limits on a case. They lie far above real use and keep every answer under a second."""

FILE_BYTES = 128 * 1024
TOML_NESTING = 16
LIST = 100_000
"""The entries of one list."""
PARAMETERS = 1_000
MEMBERS = 1_024
"""Fields in all, with each member of a family counted as one."""
NAME_CHARACTERS = 64

# Twenty decades beyond the coefficients of real materials in SI units. Between these,
# dt * diffusion / h^2 stays finite.
SMALLEST = 1e-60
LARGEST = 1e60

STEPS = 10**12
CELLS = 2**31
SEED = 2**63 - 1
DEGREE = 16
GAUSS_ORDER = 5

# Of one entry of [data]. Every rank holds all of it.
DATA_BYTES = 2**31
DATA_LINES = 10_100_000
"""Ten million rows, with room for titles and empty lines."""
DATA_VALUES = 2**27
"""In an array or a picture: 11,585 squared, or 512 cubed."""
