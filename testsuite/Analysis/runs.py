"""Run directories with prescribed bins, written in ALF's layout without the help of cyalf's storage."""

import h5py
import numpy as np
from scipy.signal import lfilter

from Libraries.lattices import Lattice
from Libraries.storage import CorrelationBin, ScalarBin


def square(l1, l2=1):
    return Lattice((1, 0), (0, 1), (l1, 0), (0, l2))


def honeycomb(size):
    a1, a2 = np.array([1, 0]), np.array([0.5, 0.75**0.5])
    return Lattice(a1, a2, size * a1, size * a2, [(0, 0), (0, 3**-0.5)], coordination=3)


def ar1(rng, phi, n):
    """A stationary series of mean 0 and variance 1, whose integrated autocorrelation time is (1+φ)/(2(1−φ))."""
    steps = rng.normal(size=n)
    steps[1:] *= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], steps)


def scalar(values, sign=1.0, mode="identity"):
    values = np.reshape(values, (len(values), -1))
    return ScalarBin(values, np.broadcast_to(sign, len(values)), mode)


def correlation(lattice, values, background=0.0, sign=1.0, dtau=0.1, channel="--"):
    """values[bin, a, b, τ, k]."""
    n = len(values)
    background = np.broadcast_to(background, (n, lattice.n_orbitals))
    return CorrelationBin(values, background, np.broadcast_to(sign, n), lattice, dtau, channel)


def noise(rng, lattice, n_bins, n_tau=1, **labels):
    """A correlation function without any symmetry, with a background and a sign near 0.8."""
    shape = (n_bins, lattice.n_orbitals, lattice.n_orbitals, n_tau, lattice.n_cells)
    values = rng.normal(size=shape[1:]) + 0.1 * (rng.normal(size=shape) + 1j * rng.normal(size=shape))
    background = rng.normal(0.3, 0.02, shape[:2]) + 1j * rng.normal(0.1, 0.02, shape[:2])
    return correlation(lattice, values, background, rng.uniform(0.7, 0.9, n_bins), **labels)


def write_run(directory, observables, errors="n_skip = 0", parameters=None, swapped=False):
    """`swapped` stores Norb and N_coord under each other's name, as ALF 2.4 does."""
    directory.mkdir(exist_ok=True)
    (directory / "parameters").write_text(f"&VAR_errors\n{errors}\n/\n")
    with h5py.File(directory / "data.h5", "w") as file:
        for namelist, values in (parameters or {}).items():
            file.create_group(f"parameters/{namelist}").attrs.update(values)
        for name, bins in observables.items():
            group = file.create_group(name)
            group["sign"] = np.array(bins.sign, float)
            if isinstance(bins, ScalarBin):
                group["obser"] = _pairs(bins.values)
                group.attrs["analysis_mode"] = np.bytes_(bins.analysis_mode)
                continue
            group["obser"], group["back"] = _pairs(np.swapaxes(bins.values, 1, 2)), _pairs(bins.background)
            group.attrs.update(Channel=np.bytes_(bins.channel), dtau=bins.dtau)
            lattice = bins.lattice
            norb, n_coord = (lattice.n_orbitals, lattice.coordination)[:: -1 if swapped else 1]
            attributes = group.create_group("lattice").attrs
            attributes.update(a1=lattice.a1, a2=lattice.a2, L1=lattice.L1, L2=lattice.L2, Norb=norb, N_coord=n_coord)
            attributes.update({f"Orbital{o}": position for o, position in enumerate(lattice.orbitals, 1)}, Ndim=2)
    return directory


def rows(path):
    """The numbers on each line of a result file that has any."""
    found = [[float(word) for word in line.split() if word[-1].isdigit()] for line in path.read_text().splitlines()]
    return [row for row in found if row]


def leave_one_out(function, *bins):
    """Mean, error and samples of a function of means, by the definition of the jackknife."""
    n = len(bins[0])
    samples = np.array([function(*(np.delete(x, j, axis=0).mean(axis=0) for x in bins)) for j in range(n)])
    deviations = samples - samples.mean(axis=0)
    real, imaginary = (np.sqrt((n - 1) / n * (part**2).sum(axis=0)) for part in (deviations.real, deviations.imag))
    return samples.mean(axis=0), real + 1j * imaginary if np.iscomplexobj(samples) else real, samples


def connected(bins, function, merge=np.asarray, subtract=True):
    """The same for a function of a correlation F[a, b, τ, k], less its background."""
    origin = subtract * bins.lattice.n_cells * ~bins.lattice.momenta.any(axis=1)
    return leave_one_out(
        lambda x, b, s: function(x / s - np.outer(b / s, b / s)[:, :, None, None] * origin),
        *map(merge, (bins.values, bins.background, bins.sign)),
    )


def _pairs(values):
    return np.stack([np.real(values), np.imag(values)], axis=-1).astype(float)
