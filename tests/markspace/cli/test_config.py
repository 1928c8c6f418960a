"""`config` and `serve --modes`, as a user runs them."""

import json

import pytest

from markspace import Tnc
from markspace.configuration import Configuration
from markspace.settings import FIELDS
from tests.gateware.multimode.boards import DESIGN, ninotnc
from tests.support import SABM

BUILD = DESIGN.describe().split()


@pytest.mark.parametrize(
    ("name", "text", "table", "shown"),
    [
        ("TXDELAY", "300", "1e", "300 ms"),
        ("tx-delay", "0.07s", "07", "70 ms"),
        ("slot_time", "2550 ms", "ff", "2550 ms"),
        ("persist", "255", "ff", "255"),
        ("duplex", "Full", "01", "full"),
        ("level", "50%", "7f", "50 %"),
        ("level", "0.4", "00", "0.4 %"),
        ("call", "n0call-15", "9c60868298987f", "N0CALL-15"),
        ("call", "none", "00000000000000", "none"),
        ("beacon-every", "10min", "5802", "600 s"),
    ],
)
def test_values_as_bytes_and_back(name, text, table, shown):
    ((key, value),) = Configuration.check({name: text})[1].items()
    assert (value.hex(), FIELDS[key].show(value)) == (table, shown)
    assert FIELDS[key].parse(shown) == value


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("txdelay", ["2560", "305", "0.3", "-10", "nan", "1e2", "", "٣٠"]),
        ("persistence", ["256", "1.5", "0x3f"]),
        ("duplex", ["2", "maybe"]),
        ("level", ["0", "101", "-3"]),
        ("call", ["TOOLONG1", "N0CALL-16", "", "straß"]),
        ("hops", ["8"]),
        ("beacon-every", ["65536", "0.5"]),
    ],
)
def test_a_bad_value_says_what_would_do(name, texts):
    for text in texts:
        with pytest.raises(ValueError, match=f"^{name} must be .*, not {text!r}"):
            Configuration.check({name: text})


@pytest.mark.slow
def test_from_one_power_up_to_the_next(serve, markspace, tmp_path):
    def config(*words, status=0):
        done = markspace("config", "--port", server.urls[0], "--json", *words, status=status)
        return done.stderr.decode() if status else json.loads(done.stdout)

    server = serve(*BUILD, "--loop", "--flash", tmp_path / "flash")
    first = config()
    assert first.items() >= {"mode": "afsk1200", "txdelay": "50 ms", "level": "100 %"}.items()
    assert "tail must be" in config("mode", "10", "txdelay", "90", "tail", "-5", status=1)
    assert "has no bpsk300" in config("txdelay", "90", "mode", "bpsk300", status=1)
    assert "has no value" in config("txdelay", "90", "tail", status=2)
    assert config() == first

    changed = {"mode": "bpsk1200", "txdelay": "90 ms", "call": "N0CALL-3"}
    assert config("call=n0call-3", "txdelay", "90", "mode", "10", "--save") == changed
    with Tnc.open(server.urls[0]) as tnc:
        tnc.send(SABM)
        assert tnc.receive(20) == SABM
        tnc.write(ninotnc(16 + 7))
    config("level", "30")
    server.stop()

    server = serve(*BUILD, "--loop", "--flash", tmp_path / "flash")
    assert config() == first | changed
    assert config("--reset") == first


@pytest.mark.slow
def test_a_plain_tnc_has_settings_and_no_flash(serve, markspace):
    port = ("config", "--port", serve("--link", "kiss").urls[0])
    said = markspace(*port, "txdelay", "90", "--save", status=1).stderr
    assert b"built without --modes" in said
    said = markspace(*port, "mode", "6", "persistence", "200").stdout.decode()
    assert said.split() == ["mode", "afsk1200", "persistence", "200"]
    assert b"without --digipeater" in markspace(*port, "hops", "1").stderr
    with Tnc.open(port[2]) as tnc:
        assert Configuration(tnc).read()["txdelay"] == "300 ms"


def test_serve_leaves_another_file_alone(markspace, tmp_path):
    (tmp_path / "notes").write_text("mine")
    said = markspace("serve", *BUILD, "--flash", tmp_path / "notes", status=1).stderr
    assert b"has 4 bytes" in said and (tmp_path / "notes").read_text() == "mine"
