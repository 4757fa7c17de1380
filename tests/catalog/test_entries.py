import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shockdiag as sd
from shockdiag.series.describe import describe
from tests.builders import REFERENCE, noise

ENTRIES = sd.list_catalog()
OWN = """version = 1
[files.mine]
name = "mine.csv"
sha256 = "{sha256}"
terms = "Mine"
page = ""
[entries.my-shock]
kind = "shock"
topic = "monetary"
description = "Mine"
citation = "Unpublished"
frequency = "monthly"
start = "1991-01"
end = "1992-12"
parts = [{{ file = "mine", read = {{ columns = "b" }}, steps = ["percent"] }}]
"""


@pytest.mark.parametrize("entry", list(ENTRIES.itertuples()), ids=ENTRIES["id"])
def test_every_entry_loads_with_its_stated_span(data, entry):
    found = describe(sd.load(entry.id))
    assert (found["start"].min(), found["end"].max()) == (entry.start, entry.end)
    assert set(found["frequency"]) == {entry.frequency}
    assert all([entry.citation, entry.terms, entry.page])


def test_the_catalog_covers_five_topics():
    published = ENTRIES.query("kind == 'shock' and not reconstruction")
    assert len(published) >= 30
    assert set(published["topic"]) == {"monetary", "oil", "fiscal", "technology", "uncertainty"}
    assert set(ENTRIES.query("reconstruction")["id"]) == {"epu", "lmn", "bdg"}


def test_the_reconstructions_give_the_reference_study(data):
    expected = pd.read_csv(REFERENCE / "uncertainty_study.csv", index_col=["shock", "bandwidth"])
    cube = sd.screen([sd.load(name) for name in ("epu", "lmn", "bdg")], sd.load("fred-md-factors"))
    found = cube.squeeze("control_set").to_dataframe().rename(columns={"pvalue": "combined_pvalue"})
    columns = expected.columns.drop(["start", "end"])
    np.testing.assert_allclose(found.loc[expected.index, columns], expected[columns], atol=0.01)


@pytest.fixture
def own():
    noise(0, 40, "ab").to_csv("mine.csv")
    return OWN.format(sha256=hashlib.sha256(Path("mine.csv").read_bytes()).hexdigest())


def test_a_catalog_of_ones_own(own, monkeypatch):
    Path("mine.toml").write_text(own)
    np.testing.assert_allclose(
        sd.load("my-shock", catalogs="mine.toml")[:, 0], 100 * noise(0, 40, "ab")["b"][12:36]
    )
    monkeypatch.setenv("SHOCKDIAG_CATALOGS", "mine.toml")
    assert "my-shock" in sd.list_catalog()["id"].values
    Path("mine.csv").write_text("changed")
    with pytest.raises(sd.ShockdiagError, match="not the catalog's version"):
        sd.load("my-shock")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "Upgrade shockdiag"),
        ("version = 1", "", "states no format version"),
        ("citation", "citaton", "Did you mean 'citation'"),
        ('"1991-01"', "1991", "start must be text"),
        ('"percent"', '"__import__(1)"', "no step"),
        ('"mine.csv"', '"../mine.csv"', "plain file name"),
        ('file = "mine"', 'file = "other"', "no catalog declares"),
        ("columns =", "path =", "no reading option"),
        ("[files.mine]", "[files.mine", "not valid TOML"),
    ],
)
def test_a_bad_catalog_is_refused(own, old, new, message):
    Path("mine.toml").write_text(own.replace(old, new))
    with pytest.raises(sd.ShockdiagError, match=message):
        sd.load("my-shock", catalogs="mine.toml")
