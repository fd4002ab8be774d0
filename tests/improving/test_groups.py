"""A group of changes in words."""

from ndp_jax.improvement.results import Group


def test_places_that_share_a_name_are_named_once_among_the_losers():
    group = Group(
        lines=["1"],
        changes=["1: removed"],
        bus_hours=-1,
        buses=0,
        gain_alone=1,
        gain_added=1,
        losing=2,
        losers=["Mill", "Mill", "Quay", "Mill"],
        stops_lost=[],
        estimates={},
        solid=False,
    )
    assert group.rows("time")["who loses"].endswith("most from Mill, Quay")
