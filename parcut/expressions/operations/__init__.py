"""What a formula can compute: one record for each operation.

To add a built-in function, add its record to ``built_in.py``. A case adds functions of its own,
such as its tables of data, by handing their records to ``Graph.apply``.
"""

from parcut.expressions.operations.built_in import ALIASES, COMPARISONS, FUNCTIONS, OPERATIONS
from parcut.expressions.operations.record import Interval, Operation, Switch

__all__ = ["ALIASES", "COMPARISONS", "FUNCTIONS", "OPERATIONS", "Interval", "Operation", "Switch"]
