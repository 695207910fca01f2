"""A warm 'chromaudit audit com', report included, against importing its numeric dependencies.

Run: python benchmarks/startup.py
"""

import sys

from common import command_seconds, machine, process_seconds, target

IMPORTS = (
    "import numpy, pandas, pyarrow, scipy.stats, scipy.spatial, sklearn.neighbors, numba, colour"
)


def main() -> int:
    imports, whole = process_seconds("-c", IMPORTS), command_seconds("audit", "com")
    print(
        f"imports {imports:.2f} s, audit com {whole:.2f} s, --help "
        f"{command_seconds('--help'):.2f} s; {machine()}"
    )
    return (
        0
        if target(f"{whole / imports:.2f} times the imports (at most 3)", whole <= 3 * imports)
        else 1
    )


if __name__ == "__main__":
    sys.exit(main())
