"""Announce a station, and answer each packet whose text is `ping`: answer_pings.py CALL [PORT]"""

import sys

import markspace


def main(call: str, port: str | None = None) -> None:
    with markspace.Tnc.open(port) as tnc:
        tnc.send(f"{call}>APRS:>answering pings")
        for frame in tnc.frames():
            addresses, _, text = markspace.format_monitor(frame).partition(":")
            if text == "ping":
                caller = addresses.partition(">")[0]
                heard = tnc.status().counters["received"]
                tnc.send(f"{call}>{caller}:pong, after {heard} heard")
                print("Answered", caller, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
