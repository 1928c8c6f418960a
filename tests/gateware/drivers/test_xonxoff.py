from gateware.drivers.xonxoff import XonXoff
from tests.support import pass_through


def test_starts_with_xon_and_escapes_what_would_pause_the_host():
    got = pass_through(XonXoff(), bytes.fromhex("10 11 12 13 51"), clocks=60)
    assert bytes(got).hex(" ") == "11 10 50 10 51 12 10 53 51"
