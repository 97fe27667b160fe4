"""The timing cases, as `parameters` files that ALF and cyalf both run."""

from pathlib import Path

import f90nml


def case(model="Hubbard", lattice="Square", *, size, generic=None, own=None, **qmc):
    groups = {
        "VAR_ham_name": {"ham_name": model},
        "VAR_lattice": {"Lattice_type": lattice, "Model": model, "L1": size, "L2": size},
        "VAR_Model_Generic": generic,
        f"VAR_{model}": own or {},
        "VAR_QMC": {"Nwrap": 10, "NSweep": 1, "NBin": 1, "Ltau": 0} | qmc,
    }
    return f90nml.Namelist((name, values) for name, values in groups.items() if values is not None)


def built_in():
    return {
        "hubbard_4": case(size=4, generic={"Beta": 5.0}),
        "hubbard_6_tau": case(size=6, generic={"Beta": 5.0}, Ltau=1),
        "hubbard_8": case(size=8, generic={"Beta": 8.0}),
        "hubbard_12_doped_tau": case(size=12, generic={"Beta": 4.0}, own={"ham_chem": -0.5}, Ltau=1),
        "hubbard_16": case(size=16, generic={"Beta": 8.0}),
        "hubbard_16_dense": case(size=16, generic={"Beta": 8.0, "Checkerboard": False}),
        "hubbard_24": case(size=24, generic={"Beta": 2.0}),
        "flux_12": case(size=12, generic={"Beta": 4.0, "N_Phi": 1}),
        "honeycomb_9_su2_projector": case(
            lattice="Honeycomb", size=9, generic={"Beta": 1.0, "Projector": True, "Theta": 5.0}, own={"Mz": False}
        ),
        "tv_12": case("tV", size=12, generic={"Beta": 4.0, "N_SUN": 1}, own={"ham_V": 1.0}, Nwrap=5),
        "kondo_8": case("Kondo", "Bilayer_square", size=8, generic={"Beta": 5.0}),
        "lrc_6": case(
            "LRC", size=6, generic={"Beta": 4.0}, own={"ham_alpha": 0.2, "ham_chem": 0.0}, Global_tau_moves=True
        ),
        "z2_8": case("Z2_Matter", size=8, own={"Beta": 4.0}, Global_tau_moves=True),
    }


def from_folder(folder):
    """Every <name>/parameters below the folder."""
    return {path.parent.name: f90nml.read(path) for path in sorted(Path(folder).glob("*/parameters"))}
