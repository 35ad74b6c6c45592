import numpy as np
import pandas as pd
import pytest

from locnb import InputError, distances


def test_distances_on_the_globe_and_in_the_plane():
    globe = pd.DataFrame({"lat": [0, 0, 90], "lon": [179.5, -179.5, 0]})
    degree = 2 * np.pi * 6371.0088 / 360
    assert distances.straight(globe).iloc[0].tolist() == pytest.approx(
        [0, degree, 90 * degree]
    )
    assert distances.manhattan(globe).iloc[0, 1] == pytest.approx(degree)
    plane = pd.DataFrame({"x": [0, 3], "y": [0, 4]})
    assert (
        distances.straight(plane).iloc[0, 1],
        distances.manhattan(plane).iloc[0, 1],
    ) == (5, 7)


@pytest.mark.parametrize("measure", [distances.straight, distances.Coordinates])
def test_bad_places_are_refused(measure):
    with pytest.raises(InputError, match="swapped"):
        measure(pd.DataFrame({"lat": [113], "lon": [28]}))
    globe, plane = (
        pd.DataFrame({"lat": [1], "lon": 2}),
        pd.DataFrame({"x": [1], "y": 2}),
    )
    with pytest.raises(InputError, match="Both sets of places need"):
        measure(globe, destinations=plane)
