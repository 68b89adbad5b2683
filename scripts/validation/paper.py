"""What scripts/reproduce-paper runs."""

import sys

from validation import paper_figures, paper_tables
from validation.report import Study, main

STUDIES: dict[str, Study] = {
    "time": paper_tables.time_table,
    "space": paper_tables.space_table,
    "flory-huggins": paper_tables.flory_huggins_table,
    "profile": paper_figures.error_profile,
    "no-cut-off": paper_figures.flory_huggins,
    "circle": paper_figures.circle,
}

if __name__ == "__main__":
    sys.exit(main("scripts/reproduce-paper", STUDIES))
