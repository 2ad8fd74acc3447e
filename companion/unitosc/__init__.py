"""The companion of unitosc: a remote script for Ableton Live 11 and later.

It lists the set, formats values, writes them and reports changes, for a proxy on this
computer. It opens one UDP port on 127.0.0.1, starts no thread and touches no file.
`server.py` and `session.py` show everything that can be asked of it. Only `parameters.py`,
`controls.py`, `sweep.py` and `undo.py` change anything in the set.

`unitosc install` wrote this folder, and replaces all of it when it is run again.
"""

from .surface import Unitosc


def create_instance(c_instance: object) -> Unitosc:
    return Unitosc(c_instance)
