import numpy as np
import pandas as pd
import pytest

import shockdiag as sd
from tests.builders import dates_of, noise, written


def fred(code, values=(100, 110, 132), dates=("1/1/2025", "2/1/2025", "3/1/2025"), **options):
    rows = [f"{date},{value}" for date, value in zip(dates, values, strict=True)]
    path = written("\n".join(["sasdate,P", f"Transform:,{code}", *rows]))
    return sd.read_series(path, transform=True, frequency="monthly", **options)


@pytest.mark.parametrize(
    ("code", "last"), list(enumerate([132, 22, 12, 4.8828, 0.18232, 0.08701, 0.1], 1))
)
def test_transformation_codes(code, last):
    assert fred(code).values[-1, 0] == pytest.approx(last, abs=1e-5)


@pytest.mark.parametrize("code", [0, 8])
def test_an_unknown_code_is_an_error(code):
    with pytest.raises(sd.ShockdiagError, match="codes run from 1 to 7"):
        fred(code)


def test_a_missing_month_blanks_two_growth_rates():
    growth = fred(5, (1, 2, 3, 4), ("8/1/2025", "9/1/2025", "11/1/2025", "12/1/2025"))
    assert dates_of(growth.isel(time=growth.isnull().values[:, 0])) == [
        "2025-08",
        "2025-10",
        "2025-11",
    ]


def test_a_header_that_lost_a_name_is_an_error():
    with pytest.raises(sd.ShockdiagError, match="no name"):
        sd.read_series(written("sasdate,A,C\nTransform:,5,5,2\n1/1/1959,1,2,3\n1/1/1960,4,5,6\n"))


def test_fred_qd_codes_are_found_by_label_and_quarters_by_their_last_month():
    text = "sasdate,GDP\nfactors,1\ntransform,2\n3/1/1959,1\n6/1/1959,4\n9/1/1959,9\n3/1/1960,9"
    series = sd.read_series(written(text), transform=True)
    assert (dates_of(series)[0], series.attrs["frequency"]) == ("1959-01", "quarterly")
    assert series.values[1:3, 0].tolist() == [3, 5]


def test_factors_find_the_planted_ones_and_follow_the_sign_rule(rng):
    truth = noise(0, 200, "fg")
    loadings = rng.standard_normal((2, 40)) * [[2], [1]]
    panel = (truth @ loadings + rng.standard_normal((200, 40))).mask(rng.random((200, 40)) < 0.05)
    found = sd.factors(panel, 6, criterion="ic2")
    assert found.sizes["series"] == 2
    assert np.linalg.lstsq(found.values, truth - truth.mean())[1].max() < 0.1 * 200
    top = int(found["description"].values[0].split(",")[0])
    assert panel[top].corr(found.to_pandas()["F1"]) > 0.9
    np.testing.assert_allclose(sd.factors(-panel, 2), -sd.factors(panel, 2), atol=1e-8)


def test_factors_match_matlab(data):
    ours = sd.factors(sd.read_series(data / "fredmd_2019-09.csv"), 8, criterion="ic1").values
    theirs = pd.read_csv(data / "fredmd_2019-09_FhatMATLAB.csv", header=None).to_numpy()
    np.testing.assert_allclose(ours * np.sign((ours * theirs).sum(axis=0)), theirs, atol=1e-4)


def test_a_whole_fred_file_as_controls_stands_for_its_factors(data, shocks):
    with pytest.warns(sd.ShockdiagWarning, match="reduced to 8 factors"):
        cube = sd.screen(shocks, sd.read_series(data / "fredmd_2021-07.csv"))
    np.testing.assert_allclose(
        cube["pvalue"], sd.screen(shocks, sd.load("fred-md-factors"))["pvalue"]
    )
