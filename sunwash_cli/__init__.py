"""The commands: parse, wire, print.

Each command imports its heavy parts when it runs, so that the gateway's process stays small.
"""

import gc

# Imports and batches make many objects and few cycles. At the usual 700, looking for them takes a tenth of the time.
gc.set_threshold(20_000, 5, 10)
