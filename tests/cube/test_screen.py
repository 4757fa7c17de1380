import json

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import shockdiag as sd
from shockdiag.core.status import Status
from tests.builders import noise


def refuse(*_, **__):
    raise AssertionError("something was computed early")


@settings(max_examples=12)
@given(
    st.integers(0, 10**6),
    st.integers(1, 5),
    st.integers(1, 90),
    st.sampled_from(["linear", "nonlinear"]),
)
def test_the_cube_equals_pair_calls_under_any_chunking(
    seed, shocks_a_block, periods_a_block, dependence
):
    x = noise(seed, 80, "abcd")
    x.iloc[: seed % 60, 0] = x.iloc[40, 1] = np.nan
    sets = {"one": noise(seed + 1, 70, "u", "1991-01"), "wide": noise(seed + 2, 90, "uvw")}
    options = {
        "bandwidths": [2, 7, "plug-in"],
        "dependence": dependence,
        "extra_tests": ["f", "hetef"],
    }
    lazy = xr.DataArray(x, dims=("time", "shock")).chunk(time=periods_a_block, shock=shocks_a_block)
    cube = sd.screen(lazy, sets, **options).compute()
    for shock in x:
        for name, z in sets.items():
            pair = sd.portmanteau(x[shock], z, **options)
            for variable in (
                "hong",
                "hete",
                "robust",
                "pvalue",
                "nobs",
                "status",
                "f",
                "hetef",
                "volatility_pvalue",
            ):
                np.testing.assert_allclose(
                    cube[variable].sel(shock=shock, control_set=name),
                    getattr(pair, variable),
                    rtol=1e-8,
                )


def test_a_lazy_cube_computes_nothing_early(shocks, controls):
    lazy = xr.DataArray(shocks, dims=("time", "shock")).chunk(shock=1)
    with dask.config.set(scheduler=refuse):
        cubes = [
            sd.screen(lazy, controls, sample="1991:", exclude="1995"),
            sd.screen(shocks, controls, chunks=2),
        ]
    assert all(variable.chunks for cube in cubes for variable in cube.data_vars.values())
    eager = sd.screen(shocks, controls)
    assert not eager.chunks
    xr.testing.assert_allclose(cubes[1].compute().drop_vars("reason"), eager.drop_vars("reason"))
    assert cubes[1].dtypes == eager.dtypes


def test_two_cubes_in_one_graph_do_not_share_results(shocks, controls):
    one, other = dask.compute(
        *(sd.screen(shocks, controls, kernel=k, chunks=3) for k in ("qs", "truncated"))
    )
    assert (one["pvalue"] != other["pvalue"]).all()


def test_the_shared_set_up_is_keyed_on_everything_that_it_depends_on(controls):
    x, regressors = noise(3, 160, map(str, range(20))), noise(4, 160, "g")
    holed = x.copy()
    holed.iloc[50] = np.nan
    for shocks, z, g in [
        (x, controls, None),
        (x, controls**2, None),
        (holed, controls, None),
        (x, controls, regressors),
        (x, controls, regressors**2),
    ]:
        expected = sd.portmanteau(shocks["7"], z, given=g).pvalue
        assert sd.screen(shocks, z, given=g)["pvalue"][7].item() == pytest.approx(expected)


def test_pairs_that_cannot_be_tested_say_why_and_stop_nothing(shocks, controls):
    rows = np.arange(160)
    shocks = shocks.assign(
        infinite=shocks["calm"].mask(rows == 14, np.inf),
        zero=0.0,
        once=1.0 * (rows == 3),
        short=shocks["calm"][:29],
        absent=np.nan,
    )
    sets = {
        "good": controls,
        "twice": controls.assign(copy=2 * controls["u"]),
        "flat": controls.assign(one=1.0),
    }
    cube = sd.screen(shocks, sets)
    table = cube[["status", "reason", "pvalue"]].to_dataframe()
    for pair, (status, reason) in {
        ("calm", "good"): (Status.TESTED, ""),
        ("infinite", "good"): (Status.INFINITE_VALUE, "1991-03"),
        ("zero", "good"): (Status.CONSTANT, "constant"),
        ("once", "good"): (Status.TOO_FEW_EVENTS, "only 1 of"),
        ("short", "good"): (Status.TOO_SHORT, "29 periods"),
        ("absent", "good"): (Status.NO_OVERLAP, "no period"),
        ("calm", "twice"): (Status.COLLINEAR, "u, copy"),
        ("calm", "flat"): (Status.CONSTANT, "one is constant"),
    }.items():
        assert table.loc[pair, "status"] == status
        assert reason in table.loc[pair, "reason"]
    assert (table["pvalue"].isna() == (table["status"] != 0)).all()
    assert cube["status"].attrs["flag_meanings"].split()[Status.COLLINEAR] == "collinear"
    assert json.loads(json.dumps(cube.attrs)) == cube.attrs


def test_a_lag_is_rejected_and_its_mirror_image_is_not(shocks, controls):
    mirror = shocks["calm"] + controls["v"].shift(-3)
    assert sd.screen(shocks["late"], controls)["pvalue"].item() < 0.001
    assert sd.screen(mirror, controls)["pvalue"].item() > 0.1


def test_own_past_and_added_lags(shocks, controls):
    cube = sd.screen(shocks, {"own": "own-past", "wide": sd.add_lags(controls, 2)}).sel(
        shock="calm"
    )
    wide = pd.concat([controls, controls.shift([1, 2])], axis=1)
    expected = [sd.portmanteau(shocks["calm"], z).pvalue for z in (shocks["calm"], wide)]
    assert cube["pvalue"].values == pytest.approx(expected)


@pytest.mark.parametrize(("frequency", "largest"), [("MS", 36), ("QS", 12), ("B", 13)])
def test_default_bandwidths_follow_the_frequency(shocks, controls, frequency, largest):
    index = pd.date_range("1990", periods=160, freq=frequency)
    assert sd.screen(shocks.set_axis(index), controls.set_axis(index))["bandwidth"].max() == largest
