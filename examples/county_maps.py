"""Maps of the counties' cases, with each hardest region outlined."""

import matplotlib.pyplot as plt
from matplotlib.colors import LinearSegmentedColormap
from scipy.spatial import ConvexHull

OUTLINES = {"global": ("#D55E00", "-"), "local": ("#0072B2", "--")}


def draw(counties, regions):
    """A map for each Friday. ``regions[friday, baseline]`` is indexed by its counties' fips."""
    fridays = list(dict.fromkeys(friday for friday, _ in regions))
    across = min(2, len(fridays))
    down = -(-len(fridays) // across)
    figure, axes = plt.subplots(
        down, across, figsize=(1 + 4.5 * across, 0.5 + 2.8 * down), layout="constrained"
    )
    mainland = counties[~counties["state"].isin(["Alaska", "Hawaii"])].set_index("fips")
    greys = LinearSegmentedColormap.from_list("greys", ["0.9", "black"])
    shades = {"cmap": greys, "vmin": 0, "vmax": 100, "linewidths": 0}
    for ax, friday in zip(figure.axes, fridays, strict=False):
        week = mainland[mainland["date"] == friday]
        dots = ax.scatter(week["lon"], week["lat"], s=7, c=week["cases_per_100k"], **shades)
        for baseline, (colour, style) in OUTLINES.items():
            points = week.loc[week.index.isin(regions[friday, baseline].index), ["lon", "lat"]]
            if len(points) > 2:
                corners = ConvexHull(points).vertices
                points = points.iloc[[*corners, corners[0]]]
            ax.plot(*points.to_numpy().T, style, color=colour, label=f'baseline="{baseline}"')
        ax.set(title=f"{friday.day} {friday:%B %Y}", aspect=1.28)
        ax.set_axis_off()
    figure.colorbar(dots, ax=axes, label="daily cases per 100,000", shrink=0.7, extend="max")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
