"""How well `climate` recovers soiling that pvlib planted under real weather: python -m benchmarks.climate"""

import numpy as np

from sunwash.studies.climate.study import Settings, run_study
from tests.support.climates import days_of, hsu_example, pvlib_ratio

V_COARSE_M_S, V_FINE_M_S = 0.012, 0.003
SEEDS = range(100, 110)


def main() -> None:
    rows = hsu_example()
    days = days_of(rows, 3600)
    noons = pvlib_ratio(rows, 1, 30, V_COARSE_M_S, V_FINE_M_S).at_time("12:00")
    truth = noons.set_axis(noons.index.normalize())
    print("| noise | v_coarse, cm/s | v_fine, cm/s | error of the fitted ratio against the truth |\n|---|---|---|---|")
    for noise in (0.003, 0.01):
        found = []
        for seed in SEEDS:
            measured = truth + np.random.default_rng(seed).normal(0, noise, len(truth))
            study = run_study(days, measured, Settings())
            fit = study.calibration.fits[-1]
            found.append((*fit.model, np.abs(fit.ratio[study.dates.isin(truth.index)] - truth).mean()))
        low, high = 100 * np.min(found, axis=0), 100 * np.max(found, axis=0)
        cells = [f"{least:.2f} to {most:.2f}" for least, most in zip(low, high, strict=True)]
        print(f"| {100 * noise:g} % | {' | '.join(cells)} points |")


if __name__ == "__main__":
    main()
