"""What a scheduler relies on: 0 and 1 are answers, and an output is whole or absent."""

import ast
import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import skdrift as package
from skdrift import SubpopulationDetector

ROLES = "--target y --prediction p --by shop"
SCAN = f"scan old.csv new.csv {ROLES}"
FOLDER = Path(package.__file__).parent
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and devices")


def start(*arguments, **more):
    environment = {**os.environ, "PYTHONPATH": str(FOLDER.parent), "TMPDIR": os.getcwd()}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(
        [sys.executable, *arguments], env=environment, text=True, **pipes | more
    )


def test_each_answer_has_its_status(skdrift, logs):
    fine, worse = skdrift(SCAN.replace("new", "same")), skdrift(SCAN)
    assert fine.status == 0 and "No evidence" in fine.out
    assert worse.status == 1 and "got worse" in worse.out
    for name in ("old", "new"):
        getattr(logs, name)[:2].to_csv(f"{name}.csv", index=False)
    unsure = skdrift(SCAN)
    assert unsure.status == 3 and unsure.out.startswith("Inconclusive")
    assert skdrift("").status == skdrift("scna").status == skdrift("scan --nope").status == 2


def test_a_harder_mix_is_no_finding(skdrift, logs, monkeypatch):
    monkeypatch.setattr(package.Result, "status", "harder_mix")
    assert skdrift(SCAN).status == 0


@pytest.mark.parametrize("error", [ZeroDivisionError(), MemoryError(), SystemExit(1)])
def test_a_crash_is_no_answer(error, skdrift, logs, monkeypatch):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(SubpopulationDetector, "scan", fail)
    done = skdrift(SCAN)
    assert (done.status, done.out) == (4, "") and "Traceback" in done.err


def test_a_full_disk_leaves_the_old_report(skdrift, logs, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("result.json").write_text("last night")
    before = set(os.listdir())
    monkeypatch.setattr(os, "fsync", full)
    done = skdrift(f"{SCAN} --json result.json")
    assert done.status == 2 and "result.json: No space left" in done.err and "got worse" in done.out
    assert Path("result.json").read_text() == "last night" and set(os.listdir()) == before


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_no_answer(logs):
    with open("/dev/full", "w") as full:
        process = start("-m", "skdrift", *SCAN.split(), stdout=full)
    _, err = process.communicate()
    assert process.returncode == 2 and "Cannot write standard output" in err


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("--html absent/report.html", "create the folder"),
        ("--html batch", "is a folder"),
        ("--json ./old.csv", "one of the inputs"),
        ("--html link.html", "one of the inputs"),
        ("--json batch/result.json", "would be read as part of batch"),
        ("--json a --html a", "the same place"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(output, message, skdrift, logs):
    os.renames("new.csv", "batch/new.csv")
    os.link("old.csv", "link.html")
    before = Path("old.csv").read_bytes()
    done = skdrift(f"scan old.csv batch {ROLES} {output}")
    assert (done.status, done.out) == (2, "") and message in done.err
    assert Path("old.csv").read_bytes() == before


def test_the_sample_replaces_no_other_file(skdrift, logs):
    assert [skdrift(f"sample {name}").status for name in ("a", "a", "old.csv", "b/c")] == [
        0,
        0,
        2,
        2,
    ]
    assert Path("old.csv").read_text().startswith("shop")


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_nothing_behind(number, logs):
    os.mkfifo("pipe")
    before = set(os.listdir())
    process = start(
        *f"-m skdrift scan old.csv pipe {ROLES} --json result.json".split(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with open("pipe", "w"):  # returns once the command is reading
        process.send_signal(number)
        out, err = process.communicate()
    assert (process.returncode, out, err) == (128 + number, "", "Interrupted.\n")
    assert set(os.listdir()) == before


def test_help_has_examples_and_loads_nothing_heavy():
    process = start("-X", "importtime", "-m", "skdrift", "scan", "--help")
    out, err = process.communicate()
    assert process.returncode == 0 and "skdrift scan may.csv july.csv" in out
    loaded = {line.split("|")[-1].strip() for line in err.splitlines()}
    assert "click" in loaded and not loaded & {"numpy", "sklearn", "duckdb", "pyarrow"}


def test_without_the_extra_it_says_how_to_install_it():
    process = start("-S", "-m", "skdrift", "--help")  # -S hides the installed packages
    _, err = process.communicate()
    assert process.returncode == 2 and "skdrift[cli]" in err


def test_the_command_uses_public_names_only():
    for path in (FOLDER / "_cli").rglob("*.py"):
        depth = len(path.relative_to(FOLDER).parts) - 1
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level <= depth and not (node.module or "").startswith("skdrift._"), path
