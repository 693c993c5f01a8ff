"""Print the published methods' tables: `python -m benchmarks.methods [TABLE ...]`."""

import argparse

from benchmarks.methods import covering, ordering, sharing, variants
from benchmarks.methods.sample import Sample

TABLES = covering.TABLES | ordering.TABLES | sharing.TABLES | variants.TABLES


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.methods", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="run a table's two smallest rows once")
    size.add_argument("--whole", action="store_true", help="run every row of a sampled table")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {min(unknown)!r}; choose from {', '.join(TABLES)}")
    for name in arguments.tables or TABLES:
        TABLES[name](Sample(arguments.quick, arguments.whole))


if __name__ == "__main__":
    main()
