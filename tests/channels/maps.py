"""Random maps, and the definitions written out plainly."""

import numpy as np

from rstbench import Estimate


def random_kraus(dimension, count, seed, *, lossy=False):
    """Blocks of a random isometry. A lossy map first damps random directions by up to a half."""
    rng = np.random.default_rng(seed)
    kraus = isometry(count * dimension, dimension, rng).reshape(count, dimension, dimension)
    if lossy:
        damping = np.sqrt(rng.uniform(0.5, 1, dimension))
        kraus = kraus @ (damping[:, None] * isometry(dimension, dimension, rng))
    return kraus


def random_unitary(dimension, seed):
    return isometry(dimension, dimension, np.random.default_rng(seed))


def isometry(rows, columns, rng):
    return np.linalg.qr(rng.normal(size=(rows, 2 * columns)).view(complex))[0]


def noisy_gate(dimension, seed, *, lossy=False):
    """Return a map and a target that it is near, so that a wrong order or conjugate shows."""
    target = random_unitary(dimension, seed)
    kraus = np.array([0.8 * target, *0.6 * random_kraus(dimension, 2, seed + 1)])
    if lossy:
        kraus = kraus @ random_kraus(dimension, 1, seed + 2, lossy=True)[0].conj().T
        polar_left, _, polar_right = np.linalg.svd(kraus[0])
        target = polar_left @ polar_right
    return kraus, target


def haar_average(kraus, target, *, states=20_000):
    """The definition: the mean of Σ|⟨ψ|U†K|ψ⟩|² over uniformly drawn states."""
    psi = np.random.default_rng(0).normal(size=(states, 2 * len(target))).view(complex)
    psi /= np.linalg.norm(psi, axis=1, keepdims=True)
    values = overlaps(kraus, target, psi)
    return Estimate(values.mean(), values.std(ddof=1) / np.sqrt(states))


def design_average(kraus, target):
    """The Haar average exactly, from a weighted 2-design: basis states, and cube-root phases."""
    size = len(target)
    phases = np.exp(2j * np.pi / 3 * np.indices([3] * size).reshape(size, -1).T)
    flat = overlaps(kraus, target, phases / np.sqrt(size)).mean()
    return (size * flat + overlaps(kraus, target, np.eye(size)).mean()) / (size + 1)


def overlaps(kraus, target, psi):
    wanted = (psi @ target.T).conj()
    return sum(np.abs((wanted * (psi @ k.T)).sum(axis=1)) ** 2 for k in kraus)


def swap_order(matrix, levels):
    """Reverse the two qudits of a matrix whose highest digit has levels[0] values."""
    tensor = matrix.reshape(*levels, *levels)
    return tensor.transpose(1, 0, 3, 2).reshape(matrix.shape)
