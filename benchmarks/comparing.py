"""What the intervals add to 'chromaudit compare com'.

Run: python benchmarks/comparing.py
"""

import sys

from common import best_of, command_seconds, machine, target

from chromaudit.fitting import compare
from chromaudit.loaders import load


def main() -> int:
    com = load("com")
    none, many = (command_seconds("compare", "com", "--bootstrap", n) for n in ("0", "1000"))
    bare, full = (best_of(3, lambda n=n: compare(com, bootstrap=n))[0] for n in (0, 1000))
    print(
        f"command {none:.1f} s and {many:.1f} s; library {bare:.2f} s and {full:.2f} s; {machine()}"
    )
    met = [
        target(
            f"intervals cost the command {many / none:.2f} times none (at most 3)",
            many <= 3 * none,
        ),
        target(f"and the library call {full / bare:.2f} times (at most 3)", full <= 3 * bare),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
