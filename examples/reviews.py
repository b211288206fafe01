"""Review ratings with weak labels: find the hard region when ratings are known only as ranges.

The model predicts a rating of 1 to 5 from the text. The product classes of two departments are
held out, and regions are balls in an embedding: TF-IDF and SVD, or with --minilm a pretrained
network. labelling_budget.py holds the protocol.
"""

import command_line
import labelling_budget
import numpy as np
import pandas as pd
import review_network
from scipy.optimize import brentq
from sklearn.base import clone
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, Normalizer

from skdrift import ScanIdentifier
from skdrift.regions import Balls

SOURCE = """\
It is Women's E-Commerce Clothing Reviews (nicapotato, on Kaggle), less the rows with no text or
no class. This example needs the columns text (Review Text), rating (Rating) and department
(Department Name)."""
HELD_OUT = ["Bottoms", "Intimate"]  # jeans, pants, shorts, skirts, lounge, sleep, swim and more
SIZES = {"n_train": 2000, "n_calibration": 3000, "n_batch": 3000, "n_pool": 6000, "n_test": 6000}
MODEL = LogisticRegression(C=3, max_iter=500)
RATINGS = np.arange(1, 6)


def weaken(ratings, mean_size, rng):
    """The paper's weak labels: an interval around the rating, with chance ~ exp(-c * width)."""
    bounds = [(low, high) for low in RATINGS for high in RATINGS[low - 1 :]]
    sets = np.array([(low <= RATINGS) & (high >= RATINGS) for low, high in bounds])
    sizes = sets.sum(axis=1)

    def chances(c):
        weights = sets[:, ratings - 1].T * np.exp(-c * sizes)
        return weights / weights.sum(axis=1, keepdims=True)

    c = brentq(lambda c: (chances(c) @ sizes).mean() - mean_size, 0, 20)
    return sets[rng.multinomial(1, chances(c)).argmax(axis=1)]


def hardest_in_words(texts, X, y, rows):
    """The hardest ball. Given the texts and their embedding, the scan can say what is in it."""
    vectors = dict(zip(texts, X, strict=True))
    embedding = FunctionTransformer(lambda texts: np.array([vectors[text] for text in texts]))
    model = make_pipeline(embedding, clone(MODEL)).fit(texts[rows.train], y[rows.train])
    balls = Balls(metric="cosine", transformer=embedding)
    finder = ScanIdentifier(
        model, regions=balls, baseline="global", alpha=None, max_size=0.1, random_state=0
    )
    finder.set_params(max_regions=1).fit(texts[rows.calibration], y[rows.calibration])
    return finder.scan(texts[rows.batch], y[rows.batch]).regions_[0]


def main(argv=None):
    parser = command_line.parser(__doc__)
    parser.add_argument(
        "--minilm",
        action="store_true",
        help=f"embed every second review with {review_network.REPOSITORY}, a download of 23 MB",
    )
    options = parser.parse_args(argv)
    step = (2 if options.minilm else 1) * (3 if options.quick else 1)
    reviews = command_line.read(options.data, "clothing_reviews", SOURCE)[::step]
    sizes = {name: size // step for name, size in SIZES.items()}
    texts, y = reviews["text"].to_numpy(dtype=object), reviews["rating"].to_numpy()
    if options.minilm:
        X = review_network.embed(texts, options.output)
    else:  # it sees no rating, so it may learn from all the text, as a pretrained one would
        X = make_pipeline(
            TfidfVectorizer(min_df=5, sublinear_tf=True),
            TruncatedSVD(40 if options.quick else 100, random_state=0),
            Normalizer(),
        ).fit_transform(texts)
    held_out = reviews["department"].isin(HELD_OUT).to_numpy()
    print(f"The held-out classes have {held_out.mean():.0%} of the reviews.\n")
    for seed in range(1 if options.quick else 3):
        rows = labelling_budget.split(held_out, np.random.default_rng(seed), **sizes)
        print(f"The hardest ball of trial {seed}: {hardest_in_words(texts, X, y, rows)}\n")

    panels = {}
    for title, mean_size in {"Exact": None, "Size 1.2": 1.2, "Size 1.5": 1.5}.items():
        records = []
        for seed in range(2 if options.quick else 10):
            rng = np.random.default_rng(seed)
            records += labelling_budget.trial(
                MODEL,
                X,
                y,
                held_out,
                labelling_budget.split(held_out, rng, **sizes),
                balls=Balls(metric="cosine"),
                points=X,
                deltas=[0.15] if options.quick else [0.05, 0.1, 0.15],
                budget=sizes["n_pool"] // 20,
                measure=np.equal,
                seed=seed,
                weak=weaken(y, mean_size, rng) if mean_size else None,
            )
        panels[title] = pd.DataFrame(records)
        print(f"{title} labels. Accuracy (standard deviation over trials):")
        labelling_budget.report(panels[title])
    figure = labelling_budget.draw(panels, "accuracy")
    command_line.save(figure, options.output, "reviews.png")
    return panels


if __name__ == "__main__":
    main()
