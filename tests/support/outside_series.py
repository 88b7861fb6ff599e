"""Series from the generator of the CODS paper (Skomedal and Deceglie), and the peers' errors on them."""

import numpy as np
import pandas as pd

from sunwash.soiling.extraction import extract


def errors_by_scenario(folder):
    """The mean absolute error of the ratio, in points: a column for sunwash, and one for each peer."""
    series = pd.read_csv(folder / "cods_series.csv.gz").groupby(["scenario", "seed"])[["pi", "true_ratio"]]
    errors = series.apply(lambda days: np.abs(extract(days["pi"].to_numpy()).soiling_ratio - days["true_ratio"]).mean())
    peers = pd.read_csv(folder / "peer_errors.csv", index_col="scenario")
    return pd.concat([100 * errors.groupby("scenario").mean().rename("sunwash"), peers], axis=1)
