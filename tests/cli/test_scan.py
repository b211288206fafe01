"""``skdrift scan``: its findings are the library's, and its options reach it."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skdrift import Result, ScanIdentifier, SubpopulationDetector

ROLES = "--target y --prediction p"
BY_SHOP = f"scan old.csv new.csv {ROLES} --by shop"


def library(scanner, before, after, target="y"):
    scanner.set_params(random_state=0).fit(before.drop(columns=target), before[target])
    return scanner.scan(after.drop(columns=target), after[target]).result_


def test_the_readmes_command_finds_what_the_library_does(skdrift):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    sample, scan = re.findall(r"^skdrift ((?:sample|scan) .*)", readme, re.MULTILINE)
    assert skdrift(sample).status == 0
    done = skdrift(scan + " --json result.json")
    log = pd.read_csv("log.csv", parse_dates=["date"])
    is_old = log["date"] < "2025-03-20"
    finder = ScanIdentifier(prediction="forecast", time="date")
    expected = library(finder, log[is_old], log[~is_old], "sales")
    assert (done.status, done.out) == (1, f"{expected}\n")
    assert Result.from_json(Path("result.json")) == expected
    assert str(expected.findings[0].region) == "region = south and channel = web"
    assert "channel = web" in Path("report.html").read_text(encoding="utf-8")
    assert "Warning" not in done.err


def test_by_runs_the_detector_with_the_settings_given(skdrift, logs):
    for name in ("old", "new"):
        getattr(logs, name)["user"] = np.arange(300) // 3 + 1000 * (name == "new")
        getattr(logs, name).to_parquet(f"{name}.parquet")
    options = "--units USER --alpha 0.2 --tolerance 0.1 --json -"
    done = skdrift(f"{BY_SHOP} {options}".replace(".csv", ".parquet"))
    detector = SubpopulationDetector(
        regions="shop", prediction="p", units="user", alpha=0.2, tolerance=0.1
    )
    assert Result.from_json(done.out) == library(detector, logs.old, logs.new)


def test_features_ignore_and_categorical(skdrift, logs):
    for name in ("old", "new"):
        frame = getattr(logs, name)
        frame.assign(
            shop=frame["shop"].map({"a": 1, "b": 2, "c": 3}), junk=[1, 2, "x"] * 100
        ).to_csv(f"{name}.csv")
    done = skdrift(f"scan old.csv new.csv {ROLES} --ignore junk,x --categorical shop")
    assert "shop = 2" in done.out and "by 'shop'." in done.err and "with no name" in done.err
    done = skdrift(f"scan old.csv new.csv {ROLES} --features x")
    assert "shop" not in done.out and "by 'x'." in done.err


def test_classes_from_one_probability_or_several(skdrift):
    rng = np.random.default_rng(0)
    for name in ("old", "new"):
        shop, p = rng.choice(["a", "b"], 400), rng.choice([0.1, 0.9], 400)
        is_yes = rng.random(400) < np.where((shop == "b") & (name == "new"), 1 - p, p)
        frame = pd.DataFrame({"shop": shop, "p": p, "q": 1 - p, "y": np.where(is_yes, "yes", "no")})
        frame.to_csv(f"{name}.csv", index=False)
    done = skdrift(BY_SHOP)
    assert done.status == 2 and "--classes no,yes if of yes" in done.err
    one, two = (
        skdrift(f"{BY_SHOP} --classes no,yes"),
        skdrift(f"{BY_SHOP} --prediction q --classes yes,no"),
    )
    assert one.status == two.status == 1 and re.search(r"0 +shop = b", one.out)
    assert one.out.splitlines()[:4] == two.out.splitlines()[:4]


def test_names_and_paths_are_never_sql(skdrift, logs):
    shop, target = 's"h\'op"); DROP TABLE cells; --', "y', (SELECT 1)) {0} $1 ?"
    old, new = "it's [a]*.csv", "new'); --[1].parquet"
    logs.old.rename(columns={"shop": shop, "y": target}).to_csv(old, index=False)
    logs.new.rename(columns={"shop": shop, "y": target}).to_parquet(new)
    done = skdrift(
        "scan --prediction p", old, new, "--target", target, "--by", shop, "--missing", "')"
    )
    assert done.status == 1 and shop in done.out
    assert done.out.replace(shop, "shop").split() == skdrift(BY_SHOP).out.split()


def test_late_labels_are_joined_in_the_logs_order(skdrift, logs):
    expected = library(
        SubpopulationDetector(regions="shop", prediction="p"), logs.old, logs.new[:280]
    )
    logs.old.assign(id=[f"{i:04}" for i in range(300)]).to_csv("old.csv", index=False)
    new = logs.new.assign(id=range(300, 600))
    new.drop(columns="y").to_csv("new.csv", index=False)
    labels = pd.concat([new[["id", "y"]][:280], pd.DataFrame({"id": [999], "y": [1.0]})])
    labels.sample(frac=1, random_state=0).to_csv("y.csv", sep=";", decimal=",", index=False)
    line = f"{BY_SHOP} --labels y.csv --on id"
    done = skdrift(f"{line} --json -")
    assert Result.from_json(done.out) == expected
    for words in ("280 of 300 rows matched", "1 label matched no row", "left out 20 of 300 rows"):
        assert words in done.err

    pd.concat([labels, labels[5:6]]).to_csv("y.csv", index=False)
    done = skdrift(line)
    assert done.status == 2 and re.search("y.csv, line 283.*0305.*y.csv, line 7", done.err)
    labels.assign(id=labels["id"] + 1000).to_csv("y.csv", index=False)
    assert "No row of y.csv matches" in skdrift(line).err
    new.assign(id=range(300)).to_csv("new.csv", index=False)
    assert re.search("new.csv, line 2.*repeats.*old.csv, line 2", skdrift(line).err)


def test_a_log_is_split_at_midnight_in_its_own_zone(skdrift, logs):
    times = pd.date_range("2025-03-01", periods=300, freq="h", tz="America/New_York")
    logs.old.assign(at=times).to_parquet("log.parquet")
    line = f"scan log.parquet {ROLES} --by shop --time at --split-at 2025-03-05"
    assert "with 96 of" in skdrift(line).err
    assert "with 91 of" in skdrift(line + "T00:00Z").err


def test_a_missing_prediction_in_the_batch_stops_the_scan(skdrift, logs):
    logs.new.assign(p=logs.new["p"].mask(logs.new.index == 4)).to_csv("new.csv", index=False)
    done = skdrift(BY_SHOP)
    assert done.status == 2 and re.search(
        "new.csv, line 6, column 'p'.*--drop-incomplete", done.err
    )
    done = skdrift(f"{BY_SHOP} --drop-incomplete")
    assert done.status == 1 and "Left out 1 row" in done.err and "299" in done.out


def test_two_spellings_of_a_level_are_pointed_out_and_kept_apart(skdrift, logs):
    logs.new.replace({"shop": {"b": "B"}}).to_csv("new.csv", index=False)
    done = skdrift(BY_SHOP)
    assert "'shop' has both 'b', 'B'" in done.err and "shop = B" in done.out


def test_a_row_of_sums_is_found_without_a_label(skdrift, logs):
    clean = skdrift(BY_SHOP)
    with open("new.csv", "a") as file:
        file.write(f",,{logs.new['p'].sum():.2f},{logs.new['y'].sum():.2f}\n")
    done = skdrift(BY_SHOP)
    assert done.out == clean.out and "line 302: left out" in done.err
    header, *rows, sums = Path("new.csv").read_text().splitlines()
    Path("new.csv").write_text("\n".join([header, sums, *rows]))
    assert skdrift(BY_SHOP).out == clean.out


def test_columns_that_give_the_outcome_away_are_pointed_out(skdrift, logs):
    for name in ("old", "new"):
        frame = getattr(logs, name)
        frame = frame.assign(cents=100 * frame["y"], miss=(frame["y"] - frame["p"]).abs())
        frame.assign(exp=np.exp(frame["y"] / 3)).to_csv(f"{name}.csv", index=False)
    err = skdrift(f"scan old.csv new.csv {ROLES}").err
    assert re.findall(r"--ignore (\w+)", err) == ["cents", "miss", "exp"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"old.csv new.csv {ROLES} --ignore shpo", "no column 'shpo'.*Did you mean 'shop'"),
        ("old.csv new.csv --target outcome --prediction guess", "There are 'shop', 'x', 'p', 'y'"),
        (f"old.csv nwe.csv {ROLES}", "no file 'nwe.csv'. Did you mean 'new.csv'"),
        (f"old.csv 'june*' {ROLES}", "holds no CSV"),
        (f"old.csv new.csv same.csv {ROLES}", "glob in quotes"),
        (f"old.csv {ROLES}", "--split-at"),
        (f"old.csv {ROLES} --time x --split-at 2", "no rows from --split-at 2: 'x' runs from 0"),
        (f"old.csv {ROLES} --time x --split-at 2025-01-01", "must be a number"),
        (f"old.csv {ROLES} --time x --split-at 1/2/25", "such as 2025-03-01"),
        (f"old.csv new.csv {ROLES} --time shop", "line 2, column 'shop'.*not a date"),
        (f"old.csv new.csv {ROLES} --prediction y", "both --target and --prediction"),
        (f"old.csv new.csv {ROLES} --on x", "go together"),
        (f"old.csv new.csv {ROLES} --alpha nan", "--alpha"),
        (f"old.csv new.csv {ROLES} --encoding nope", "no encoding"),
        (f"old.csv header.csv {ROLES}", "header.csv has a header and no rows"),
    ],
)
def test_a_wrong_call_is_explained(arguments, message, skdrift, logs):
    logs.new[:0].to_csv("header.csv", index=False)
    done = skdrift("scan", *shlex.split(arguments))
    assert (done.status, done.out) == (2, "") and re.search(message, done.err), done.err
