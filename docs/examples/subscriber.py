"""A gainlock subscriber: prints each update's gains, once they can be trusted, as a line of JSON.

The login is in GAINLOCK_USERNAME and GAINLOCK_PASSWORD.

    python3 subscriber.py roof
"""
import argparse
import cmath
import json
import math
import os
import sys
import time

from gainlock_pb2 import LOCK_STATE_HOLDING, LOCK_STATE_LOCKED, SENSOR_HEALTH_OK, GainUpdate
from paho.mqtt import subscribe

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("array")
parser.add_argument("--host", default="127.0.0.1")
parser.add_argument("--port", type=int, default=1883)
args = parser.parse_args()


def on_update(_client, _data, message):
    update = GainUpdate.FromString(message.payload)
    # The broker keeps a dead daemon's last update, even one that says it is locked.
    if 0 < update.stale_after_unix_nano < time.time_ns():
        print("these gains are stale: no daemon has renewed them", file=sys.stderr)
        return
    for band in update.bands:
        if band.state not in (LOCK_STATE_LOCKED, LOCK_STATE_HOLDING):
            print(f"{band.frequency_hz:g} Hz: no gains yet: {band.reason}", file=sys.stderr)
            continue
        # To correct a reading, divide it: reading / gains[sensor]. Leave out sensors that are not OK.
        gains = {s.id: complex(s.re, s.im) for s in band.sensors if s.health == SENSOR_HEALTH_OK}
        polar = {id: [20 * math.log10(abs(gain)), math.degrees(cmath.phase(gain))] for id, gain in gains.items()}
        print(json.dumps({"lastSequence": band.last_sequence, "hz": band.frequency_hz, "dbAndDegrees": polar}), flush=True)


username = os.environ.get("GAINLOCK_USERNAME")
login = {"username": username, "password": os.environ.get("GAINLOCK_PASSWORD")} if username else None
subscribe.callback(on_update, f"gainlock/{args.array}/gains", qos=1, hostname=args.host, port=args.port, auth=login)
