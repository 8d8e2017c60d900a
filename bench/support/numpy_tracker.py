"""The locked tracker's algorithm in single-precision NumPy, to compare speed with.

It has every advantage: it starts at the true gains, is told the sparsity, and keeps no error bars, sensor health or
lock test. Usage: numpy_tracker.py MATRIX SNAPSHOTS GAINS SPARSITY BATCH. Prints its time a batch and its last gains.
"""
import json
import sys
import time

import numpy as np


def pursue(dictionary, snapshots, sparsity):
    """Orthogonal matching pursuit of all snapshots at once: each one's orthonormal atoms, and its residual."""
    rows = np.ascontiguousarray(dictionary.T)
    matched = dictionary.conj() / np.linalg.norm(dictionary, axis=0)
    frames = np.empty((len(snapshots), sparsity, len(dictionary)), np.complex64)
    left = snapshots.copy()
    for k in range(sparsity):
        atom = rows[np.abs(left @ matched).argmax(axis=1)]
        if k:
            overlap = np.matmul(frames[:, :k], atom.conj()[..., None]).conj()
            atom -= np.matmul(overlap.swapaxes(1, 2), frames[:, :k]).squeeze(1)
        atom *= 1 / np.linalg.norm(atom, axis=1)[:, None]
        frames[:, k] = atom
        left -= np.einsum("tm,tm->t", atom.conj(), left)[:, None] * atom
    return frames, left


def track(matrix, gains, snapshots, sparsity):
    """One Gauss-Newton step on the log gains. With fit b and projector P, the information is sum diag(b*) P diag(b)."""
    frames, left = pursue(gains[:, None] * matrix, snapshots, sparsity)
    fit_conj = (snapshots - left).conj()
    gradient = np.einsum("tm,tm->m", fit_conj, left)
    energy = np.einsum("tm,tm->m", fit_conj, fit_conj.conj()).real
    frames *= fit_conj[:, None, :]
    spanned = frames.reshape(-1, len(gains))
    information = np.diag(energy) - spanned.T @ spanned.conj()
    # A constant added to every entry pins the common scale, which the data leave free.
    return gains * np.exp(np.linalg.solve(information + energy.mean() / len(gains), gradient))


matrix, recording, (gains,) = (np.load(path).astype(np.complex64) for path in sys.argv[1:4])
sparsity, size = map(int, sys.argv[4:6])
batches = recording.reshape(-1, size, len(gains))
gains = track(matrix, gains, batches[0], sparsity)
start = time.perf_counter()
for batch in batches:
    gains = track(matrix, gains, batch, sparsity)
ms = 1000 * (time.perf_counter() - start) / len(batches)
print(json.dumps({"ms": ms, "re": gains.real.tolist(), "im": gains.imag.tolist()}))
