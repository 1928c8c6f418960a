import pytest

from gateware.modems.bell202.waveform import Waveform


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"space": 1200}, "cannot tell 1200 Hz and 1200 Hz apart"),
        ({"baud": 2400}, "use --baud 62 to 1320"),
        ({"baud": 20}, "use --baud 62 to 1320"),
        ({"space": 6000}, "between 240 and 4000 Hz, not at 6000"),
    ],
)
def test_refuses(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        Waveform(**settings)


@pytest.mark.parametrize("baud", [62, 1320])
def test_the_bauds_that_a_refusal_offers_are_accepted(baud):
    assert Waveform(baud=baud).baud == baud
