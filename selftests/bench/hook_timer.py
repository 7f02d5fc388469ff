# SPDX-License-Identifier: GPL-2.0
"""Times a packet's way through a netfilter hook, with the module hook_bench."""
import ctypes
import fcntl
import struct

SOURCES = 4096  # as in hook_bench.c, which counts them from 128.0.0.0
# Noise only ever adds time, so a round is its fastest stretch.
ROUNDS, STRETCHES = 15, 40
CLONE_NEWNET = 0x40000000


def enter_new_namespace() -> None:
    assert ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0


def time_stretch(frame: bytes, ingress: bool) -> float:
    packet = frame[2:]  # without the Ethernet type
    address = ctypes.cast(ctypes.c_char_p(packet), ctypes.c_void_p).value
    request = bytearray(struct.pack('QIIQ', address, len(packet), ingress, 0))
    with open('/proc/hook_bench', 'rb') as file:
        fcntl.ioctl(file, 0, request)
    return int(struct.unpack('Q', request[-8:])[0]) / SOURCES


def time_hook(frame: bytes, ingress: bool = False, stretches: int = STRETCHES) -> float:
    """Returns the nanoseconds for one packet, in one round."""
    return min(time_stretch(frame, ingress) for _ in range(stretches))
