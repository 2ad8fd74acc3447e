"""Set a filter to 2500 Hz through unitosc, and print what Live then shows.

pip install python-osc
python set_frequency.py [PORT]
"""

import argparse
import socket
import sys

from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

TRACK, DEVICE, PARAMETER = 1, 0, "Frequency"
# The proxy reports a silent Live within 5 seconds.
PATIENCE_SECONDS = 6


def message(address: str, *arguments: int | str) -> bytes:
    """Encode one OSC message."""
    builder = OscMessageBuilder(address)
    for argument in arguments:
        builder.add_arg(argument)
    return builder.build().dgram


def set_and_show(proxy: socket.socket) -> None:
    """Set the frequency and read it back; the get waits for the set to land."""
    proxy.send(message("/unit/device/set", TRACK, DEVICE, PARAMETER, 2500, "Hz"))
    proxy.send(message("/unit/device/get", TRACK, DEVICE, PARAMETER))
    while True:
        reply = OscMessage(proxy.recv(65536))
        if reply.address == "/unit/error":
            sys.exit(f"unitosc: {reply.params[-1]}")
        if reply.address == "/unit/device/get":
            value, unit, text = reply.params[3:]
            print(f"{PARAMETER} is {value:g} {unit}; Live shows {text}")
            return


def main() -> None:
    """Talk to the listener that answers the port a message came from."""
    parser = argparse.ArgumentParser(description="Set a filter to 2500 Hz.")
    parser.add_argument("port", nargs="?", type=int, default=11020)
    port: int = parser.parse_args().port
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as proxy:
        proxy.settimeout(PATIENCE_SECONDS)
        proxy.connect(("127.0.0.1", port))
        try:
            set_and_show(proxy)
        except OSError as error:
            sys.exit(f"No answer on port {port} ({error}). Is unitosc running?")


if __name__ == "__main__":
    main()
