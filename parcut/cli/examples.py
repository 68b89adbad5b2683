"""parcut examples."""

from argparse import Namespace

from parcut.examples import example_names, example_summary, example_text


def main(arguments: Namespace) -> int:
    if arguments.name is not None:
        print(example_text(arguments.name), end="")
        return 0
    width = max(map(len, example_names()))
    for name in example_names():
        print(f"{name:<{width}}  {example_summary(name)}")
    return 0
