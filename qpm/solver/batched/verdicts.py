"""What has become of a draw. Verdicts are doubles, so that compiled code can hold them in lanes."""

UNDECIDED = 0.0  # the fast path cannot tell, and leaves the draw to the plain one
PASSED = 1.0  # no test so far has rejected it
INDETERMINATE = 2.0
EXPLOSIVE = 3.0
DENSER = 4.0  # its solution has entries where the reference's has none, so it must be done again with all
OUTSIDE = 5.0
IMPOSSIBLE = 6.0
UNREACHED = 7.0
SINGULAR = 8.0
DISBELIEVED = 9.0

REASONS = {
    PASSED: "",
    INDETERMINATE: "indeterminate",
    EXPLOSIVE: "no stable solution",
    OUTSIDE: "outside the prior",
    IMPOSSIBLE: "no steady state or impossible values",
    UNREACHED: "steady state not reached",
    SINGULAR: "no prediction variance",
    DISBELIEVED: "outside a system prior",
}
