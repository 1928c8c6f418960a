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


def test_times_are_counted_in_ticks_and_not_in_clocks():
    def slowly(request):
        guard = PttGuard(limit=10, pause=5, hold=2)
        levels = [int(level) for level in request for _ in range(3)]
        outputs = trace(guard, request=levels, tick=[0, 0, 1] * len(request))
        return "".join(map(str, outputs["ptt"][2::3])), sum(outputs["tripped"])

    assert slowly("0110000") == ("0111100", 0)
    assert slowly("1" * 10 + "0" * 4 + "11" + "0" * 6 + "1") == ("1" * 10 + "0" * 12 + "1", 1)


def test_the_pause_starts_at_the_cut_even_if_the_request_has_just_ended():
    assert ptt_for("1" * 9 + "0" * 5 + "111")[0] == "0" + "1" * 10 + "0" * 6


def test_a_pause_that_is_longer_than_the_limit_trips_nothing():
    guard = PttGuard(limit=3, pause=8, hold=0)
    assert sum(trace(guard, request=[1] * 5 + [0] * 12, tick=[1] * 17)["tripped"]) == 1


def test_a_request_as_the_pause_ends_starts_it_again():
    assert "1" not in ptt_for("1" * 12 + "0" * 5 + "1" * 4)[0][12:]
