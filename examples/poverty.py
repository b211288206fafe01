"""Poverty mapping: spend 200 new surveys where a model that never saw four countries does worst.

The model predicts a village's wealth index from night light, place and year. Cameroon, Ghana,
Malawi and Zimbabwe are held out, as in the paper. labelling_budget.py holds the protocol.
"""

import command_line
import labelling_budget
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.preprocessing import scale

from skdrift.regions import Balls

SOURCE = """\
It has one row for each of the 19,669 survey clusters of Yeh et al. (2020), from
https://github.com/sustainlab-group/africa_poverty. This example needs the columns country (in
lower case), year, lat, lon, urban (0 or 1), nl (night light) and wealthpooled."""
HELD_OUT = ["cameroon", "ghana", "malawi", "zimbabwe"]
SIZES = {"n_train": 5000, "n_calibration": 2000, "n_batch": 2500, "n_pool": 4500, "n_test": 3500}


def main(argv=None):
    options = command_line.parser(__doc__).parse_args(argv)
    clusters = command_line.read(options.data, "poverty_dhs_clusters", SOURCE)
    clusters["light"] = np.log1p(clusters["nl"])
    X = scale(clusters[["lat", "lon", "light", "urban", "year"]])
    y, held_out = clusters["wealthpooled"].to_numpy(), clusters["country"].isin(HELD_OUT).to_numpy()

    records = []
    for seed in range(2 if options.quick else 20):
        records += labelling_budget.trial(
            HistGradientBoostingRegressor(max_iter=40 if options.quick else 100, random_state=0),
            X,
            y,
            held_out,
            labelling_budget.split(held_out, np.random.default_rng(seed), **SIZES),
            balls=Balls(scale=False),
            points=X,
            deltas=[0.1, 0.3] if options.quick else [0.1, 0.2, 0.3],
            budget=200,
            measure=lambda y, predicted: (y - predicted) ** 2,
            seed=seed,
        )
    records = pd.DataFrame(records)

    print(f"The held-out countries have {held_out.mean():.0%} of the clusters.")
    print("Mean squared error (standard deviation over trials):")
    labelling_budget.report(records)
    figure = labelling_budget.draw({"Poverty": records}, "mean squared error")
    command_line.save(figure, options.output, "poverty.png")
    return records


if __name__ == "__main__":
    main()
