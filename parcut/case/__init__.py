"""TOML and expressions to frozen dataclasses. All bad input raises ``InputError``."""

from parcut.case.building import with_overrides
from parcut.case.comparing import changed_keys
from parcut.case.duration import parse_duration
from parcut.case.loading import load_case, make_case, stored_case
from parcut.case.overrides import parse_setting
from parcut.case.specs.case import Case
from parcut.case.writing import case_text

__all__ = [
    "Case",
    "case_text",
    "changed_keys",
    "load_case",
    "make_case",
    "parse_duration",
    "parse_setting",
    "stored_case",
    "with_overrides",
]
