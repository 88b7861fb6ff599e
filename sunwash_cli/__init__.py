"""The commands: parse, wire, print.

Each command imports its heavy parts when it runs. That keeps the gateway's process small, and lets `sunwash` start in a
gateway-only install, which does not have them.
"""

import gc

# Imports and batches make many objects and few cycles. At Python's usual threshold of 700 new objects, the search for
# cycles takes a tenth of the time.
gc.set_threshold(20_000, 5, 10)
