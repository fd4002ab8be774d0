from types import SimpleNamespace

import pytest

from ndp_jax.city.geometry import Geometry
from ndp_jax.city.map import CityMap
from ndp_jax.report.drawing import lay_out

# Three stops on one street, and a fourth round the corner.
CITY = CityMap(
    ids=list("abcd"),
    names=list("abcd"),
    kind="geographic",
    positions=[[5, 45], [5.02, 45], [5.01, 45], [5.02, 45.01]],
    trips=[1] * 4,
    streets=[],
)


@pytest.mark.parametrize("express", [[0, 1], [1, 0]])
def test_an_express_lies_beside_the_line_whose_stops_it_passes(express):
    service = SimpleNamespace(routes=[SimpleNamespace(headway=10, load_backward=[1])] * 2)
    lanes = lay_out(CITY, Geometry(), [[0, 2, 1, 3], express], service)
    assert lanes.asides[0] == [0, 0, 0]
    assert abs(lanes.asides[1][0]) == lanes.widths[0] == 6
