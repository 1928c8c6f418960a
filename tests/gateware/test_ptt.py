from gateware.ptt import PttGuard
from tests.support import trace


def ptt_for(request):
    guard = PttGuard(limit=10, pause=5, hold=2)
    outputs = trace(guard, request=map(int, request), tick=[1] * len(request))
    return "".join(map(str, outputs["ptt"])), sum(outputs["tripped"])


def test_follows_the_request_and_holds_for_the_last_samples():
    assert ptt_for("0111000000") == ("0011111000", 0)


def test_stuck_request_is_cut_for_good():
    assert ptt_for("1" * 40) == ("0" + "1" * 10 + "0" * 29, 1)


def test_short_gaps_do_not_restart_the_limit():
    assert ptt_for("110" * 8) == ("0" + "1" * 10 + "0" * 13, 1)


def test_comes_back_only_after_a_whole_pause():
    stuck = "1" * 12
    assert "1" not in ptt_for(stuck + "0000" + "1111")[0][12:]
    assert ptt_for(stuck + "000000" + "1111")[0].endswith("0111")
