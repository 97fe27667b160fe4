"""The groups of `parameters` that steer a run, whatever its model."""

from Libraries.namelist import ParameterError, Parameters, parameter


class HamName(Parameters, namelist="VAR_ham_name"):
    """The choice of the model."""

    ham_name: str = parameter("Hubbard", "A built-in model, or the one in <ham_name>.py of the run directory")


class QMC(Parameters, namelist="VAR_QMC"):
    """The length of a run, its measurements and its updates."""

    Nwrap: int = parameter(10, "Time slices between two stabilizations", positive=True)
    NSweep: int = parameter(20, "Sweeps in a bin", positive=True)
    NBin: int = parameter(5, "Bins that a run adds", minimum=0)
    Ltau: int = parameter(0, "1: also measure time-displaced correlations", choices=(0, 1))
    LOBS_ST: int = parameter(0, "First slice of equal-time measurements; 0: the first possible", minimum=0)
    LOBS_EN: int = parameter(0, "Last slice of equal-time measurements; 0: the last possible", minimum=0)
    CPU_MAX: float = parameter(0.0, "Run for this many hours instead of NBin bins; 0: no time limit", minimum=0)
    Propose_S0: bool = parameter(False, "Propose flips of Ising fields according to the bosonic action")
    Global_moves: bool = parameter(False, "Make the model's moves of the whole configuration")
    N_Global: int = parameter(0, "Such moves in a sweep", minimum=0)
    Global_tau_moves: bool = parameter(False, "Make the model's moves of several fields on one slice")
    N_Global_tau: int = parameter(0, "Such moves on each slice", minimum=0)
    Nt_sequential_start: int = parameter(1, "With Global_tau_moves: first vertex updated singly, counted from 1")
    Nt_sequential_end: int = parameter(0, "With Global_tau_moves: last such vertex; none if below the first")
    Langevin: bool = parameter(False, "Langevin dynamics, for continuous fields")
    Delta_t_Langevin_HMC: float = parameter(0.0, "Step of Langevin dynamics or of the leapfrog", minimum=0)
    Max_Force: float = parameter(0.0, "A larger force shortens the Langevin step", minimum=0)
    HMC: bool = parameter(False, "Hybrid Monte Carlo, for continuous fields")
    Leapfrog_steps: int = parameter(0, "Steps in a trajectory of hybrid Monte Carlo", minimum=0)
    N_HMC_sweeps: int = parameter(1, "Trajectories in a sweep", minimum=0, alf_rejects=True)
    Sequential: bool = parameter(True, "Update the fields one by one", alf_rejects=True)
    Amplitude: float = parameter(1.0, "Width of the proposal for a continuous field", positive=True, alf_rejects=True)
    Fourier_mass: float = parameter(
        0.0, "Langevin and HMC: accelerate modes down to this frequency; 0: off", minimum=0, namelist="VAR_cyalf"
    )

    def check_parameters(self) -> None:
        if self.NBin == 0 and self.CPU_MAX == 0:
            raise ParameterError("NBin = 0 must be positive, unless CPU_MAX gives a time limit.", "NBin")
        if self.Fourier_mass and not 1e-6 <= self.Fourier_mass <= 1e6:
            raise ParameterError(f"Fourier_mass = {self.Fourier_mass} must be 0, or from 1e-6 to 1e6.", "Fourier_mass")


class Tempering(Parameters, namelist="VAR_TEMP"):
    """Parallel tempering. The group has an effect only where there are directories Temp_0, Temp_1, ..."""

    N_exchange_steps: int = parameter(6, "Rounds of exchanges each time", minimum=0)
    N_Tempering_frequency: int = parameter(10, "Sweeps between exchanges", minimum=0)
    mpi_per_parameter_set: int = parameter(1, "Processes for each set of parameters", positive=True)
    Tempering_calc_det: bool = parameter(True, "Include the fermion weight; .F. if the sets differ in S0 alone")


class Run(Parameters, namelist="VAR_cyalf"):
    """Settings that ALF lacks. ALF passes over this group."""

    Seed: int = parameter(-1, "Seed of new chains; -1: from `seeds`, or else drawn", minimum=-1, maximum=2**63 - 1)
    Text_bins: bool = parameter(False, "Write bins and configurations as text, not HDF5")
    Threads: int = parameter(0, "BLAS threads of each process; 0: one, unless the environment sets them", minimum=0)
    Detect_symmetries: bool = parameter(True, "Compute flavors that a symmetry relates only once")
    Fixed_Nwrap: bool = parameter(False, "Keep Nwrap even if the Green function loses precision")
    Measure_every: int = parameter(1, "Measure at equal times on every n-th slice", positive=True)
    Warmup_sweeps: int = parameter(100, "Unmeasured sweeps of a chain that joins a run under way", minimum=0)
