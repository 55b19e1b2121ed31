from tests.faults.storm import run


def test_the_promises_hold_under_random_faults():
    tally = run(10_000)
    reached = {
        "ok",
        "interrupted",
        "store-failed",
        "store-unknown",
        "write-protected",
        "out-of-range",
    }
    assert reached <= tally.keys()
