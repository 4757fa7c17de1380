"""Print the figures of the manual's page on performance.

python -m tests.benchmarks [NAME...]
"""

import sys

from tests.benchmarks import at_scale, in_memory

BENCHMARKS = {
    "speed": in_memory.speed,
    "reading": in_memory.reading,
    "long": at_scale.long_series,
    "scale": at_scale.large_panel,
    "workers": at_scale.two_workers,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
