"""What was written against the first release, or by it, keeps working.

Nothing in programs/ or stored/ is to be edited. If a test here fails, the package must change.
"""

import json
import pkgutil
import runpy

import matplotlib.pyplot as plt
import pytest
import sklearn
from release.record import STORED, parameters, selected

from skdrift import Result

INTERFACE = json.loads((STORED / "interface.json").read_text())
SELECTED = json.loads((STORED / "selected.json").read_text())
ON_FLIGHTS = ("guide", "readme")
PROGRAMS = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in ON_FLIGHTS))
    for path in sorted((STORED.parent / "programs").glob("*.py"))
]


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_program_still_runs(program, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    request.addfinalizer(lambda: plt.close("all"))
    with sklearn.config_context():
        runpy.run_path(str(program), run_name="__main__")


@pytest.mark.parametrize("name", INTERFACE)
def test_a_public_name_takes_the_same_calls(name):
    value, released = pkgutil.resolve_name(name), INTERFACE[name]
    if "bases" in released:
        assert set(released["bases"]) <= {base.__name__ for base in value.__mro__}
    if "parameters" in released:
        old, new = released["parameters"], parameters(value)
        positional = [each for each in old if each[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional
        assert [each for each in old if each not in new] == []
        added = [each for each in new if each not in old]
        assert [each for each in added if each[1] != "KEYWORD_ONLY" or each[2] is None] == []


def without_new_keys(new, old):
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: without_new_keys(new[key], old[key]) for key in new.keys() & old.keys()}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(without_new_keys, new, old))
    return new


@pytest.mark.parametrize("name", SELECTED)
def test_a_stored_result_opens_whole(name):
    path = STORED / f"result_{name}.json"
    result, stored = Result.from_json(path), json.loads(path.read_text("utf-8"))
    del stored["written_by"]
    assert without_new_keys(json.loads(result.to_json()), stored) == stored
    assert selected(result) == SELECTED[name]
    described = [finding["region"]["description"] for finding in stored["findings"]]
    assert list(result.to_frame()["region"][: len(described)]) == described
    assert all(text in " ".join(str(result).split()) for text in described)


def test_a_stored_result_makes_a_page():
    page = Result.from_json(STORED / "result_groups.json").to_html()
    assert "4 of 8 groups" in page
    assert "shop = süd and member = True" in page
