"""Which events are the landmarks, with no solver."""

from fem.events import Event, reset_force, set_force


def events(*forces):
    """Alternating maxima and minima, with a zero wherever the sign changes between them."""
    found, last = [], 1.0
    for k, force in enumerate(forces):
        if force * last < 0:
            found.append(Event("stable" if force > 0 else "unstable", k - 0.5, 0.0, None))
        found.append(Event("minimum" if k % 2 else "maximum", k, force, None))
        last = force
    return found


def test_a_small_snap_comes_before_the_true_extremes():
    out = events(100, 90, 150, -0.5, -0.1, -25)
    assert (set_force(out).force, reset_force(out, out[::-1]).force) == (150, -25)


def test_the_reset_force_is_that_of_the_way_back():
    assert reset_force(events(100, -10), events(-1, -56)).force == -56


def test_a_maximum_past_the_unstable_position_does_not_set_the_device():
    assert set_force(events(100, -1, 300, -20)).force == 100


def test_without_a_second_position_the_lowest_dip_counts():
    out = events(100, 60, 120, 40, 300, 200)
    assert (set_force(out).force, reset_force(out, ()).force) == (120, 40)


def test_a_force_that_never_falls_has_neither():
    assert set_force([]) is reset_force([], ()) is None
