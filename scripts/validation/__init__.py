"""The studies behind docs/validation.md. The tests run the quick ones too."""

from parcut.parallel.environment import default_to_one_thread

default_to_one_thread()
