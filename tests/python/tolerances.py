"""The one comparison of an estimate with its right value."""

# A test whose tolerance is over this share of the expected value would pass on nearly anything.
WIDEST_TOLERANCE = 1 / 3


def assert_near(found, expected, errors=4, rounding=0.0):
    """Within so many standard errors, which must be narrow enough to tell. `rounding` is the error of `expected`."""
    tolerance = errors * found["standard_error"]
    assert tolerance <= WIDEST_TOLERANCE * abs(expected) + rounding, f"too wide to test for {expected}: {found}"
    assert abs(found["estimate"] - expected) <= tolerance + rounding, f"expected {expected}: {found}"
