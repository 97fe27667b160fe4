import re
import subprocess
import sys
from pathlib import Path

import numpy as np

EXAMPLE = Path(__file__).parents[2] / "Scripts_and_Parameters_files/examples/hubbard_chain_spectra.py"
# Half the charge gap of the infinite chain at U = 4t, from the Bethe ansatz. That of a short chain is larger.
MOTT_GAP = 0.643


def test_charges_have_a_gap_and_spins_have_none(tmp_path):
    done = subprocess.run([sys.executable, EXAMPLE, "--quick", tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    particle, spin_at_half_pi, spin_at_pi = map(float, re.findall(r"peak at .*ω = (\S+)", done.stdout))
    assert MOTT_GAP < particle < 2 * MOTT_GAP
    # Spinons have the velocity 1.22 t, which is also the scale of their band.
    assert 0.9 < spin_at_half_pi < 1.7
    assert spin_at_pi < 0.5

    # Free fermions would have all their weight at ω = 0 here.
    omega, values = np.loadtxt(tmp_path / "Green_1.57_0.00/Aom_ps_4", usecols=(0, 1)).T
    assert values[np.abs(omega) < 0.2].sum() < 0.1 * values.sum()
    assert (tmp_path / "hubbard_chain_spectra.png").stat().st_size > 10_000
