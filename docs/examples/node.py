"""A gainlock node: publishes the readings on its standard input.

The input is little-endian float32: re, im of each of this node's sensors, snapshot after snapshot,
which is what NumPy's complex64 `tofile` writes. The login is in GAINLOCK_USERNAME and GAINLOCK_PASSWORD.

    capture | python3 node.py roof north --sensors 0 1 2 3
"""
import argparse
import contextlib
import os
import struct
import sys
import time

import paho.mqtt.client as mqtt
from gainlock_pb2 import SnapshotBlock

SNAPSHOTS_PER_BLOCK = 32

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("array")
parser.add_argument("node")
parser.add_argument("--sensors", type=int, nargs="+", required=True, help="rows of the geometry, from 0")
parser.add_argument("--run", type=int, default=0, help="the same on every node; change it when the clock restarts")
parser.add_argument("--host", default="127.0.0.1")
parser.add_argument("--port", type=int, default=1883)
args = parser.parse_args()

client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2) if hasattr(mqtt, "CallbackAPIVersion") else mqtt.Client()
if "GAINLOCK_USERNAME" in os.environ:
    client.username_pw_set(os.environ["GAINLOCK_USERNAME"], os.environ.get("GAINLOCK_PASSWORD"))
client.connect(args.host, args.port)
client.loop_start()  # Reconnects by itself from here on.
deadline = time.monotonic() + 10
while not client.is_connected():
    if time.monotonic() > deadline:
        sys.exit("The broker did not accept this node: check the login.")
    time.sleep(0.01)

topic = f"gainlock/{args.array}/snapshots/{args.node}"
snapshot_bytes = 8 * len(args.sensors)
sequence = 0
while data := sys.stdin.buffer.read(SNAPSHOTS_PER_BLOCK * snapshot_bytes):
    count = len(data) // snapshot_bytes
    samples = struct.unpack_from(f"<{2 * len(args.sensors) * count}f", data)
    block = SnapshotBlock(first_sequence=sequence, sensors=args.sensors, samples=samples, run=args.run)
    # QoS 0 drops a block during an outage. The sequence still moves on, as the sample clock does.
    with contextlib.suppress(RuntimeError):
        client.publish(topic, block.SerializeToString()).wait_for_publish(5)
    sequence += count

client.disconnect()
client.loop_stop()
