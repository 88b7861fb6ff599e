"""Work beside the intake: packing days, the pass over the boxes, the daily report."""
