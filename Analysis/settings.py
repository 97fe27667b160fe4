"""The groups of `parameters` that steer the error analysis and the analytic continuation."""

from Libraries.namelist import ParameterError, ParameterFile, Parameters, parameter, unsupported
from Libraries.namelist.schema import Schema


class Errors(Parameters, namelist="VAR_errors"):
    """The error analysis."""

    n_skip: int = parameter(1, "Bins dropped at the start, as warm-up", minimum=0)
    N_rebin: int = parameter(1, "Consecutive bins merged into one", positive=True)
    N_Cov: int = parameter(0, "1: write the covariance in imaginary time, and use it in MaxEnt", choices=(0, 1))
    N_Back: int = parameter(1, "1: subtract the background <A><B> from correlations", choices=(0, 1))
    N_auto: int = parameter(0, "Longest lag, in bins, of the autocorrelation files; 0: none", minimum=0)
    Extended_Zone: bool = unsupported(False, "correlations in the extended Brillouin zone")
    N_BZ_Zones: int = parameter(1, "Has no effect while Extended_Zone is off", minimum=0, alf_rejects=True)


class MaxStoch(Parameters, namelist="VAR_Max_Stoch"):
    """The analytic continuation."""

    Ngamma: int = parameter(400, "Delta functions that make up a spectrum", minimum=2)
    Om_st: float = parameter(-10.0, "Lowest frequency")
    Om_en: float = parameter(10.0, "Highest frequency")
    Ndis: int = parameter(2000, "Frequency boxes of the written spectrum", positive=True)
    NBins: int = parameter(250, "Bins, including those of the warm-up", positive=True)
    NSweeps: int = parameter(70, "Sweeps in a bin", positive=True)
    NWarm: int = parameter(20, "Bins dropped at the start", minimum=0)
    N_alpha: int = parameter(14, "Inverse temperatures alpha of the fit", positive=True)
    alpha_st: float = parameter(1.0, "The smallest alpha", positive=True)
    R: float = parameter(1.2, "Ratio of one alpha to the one before", positive=True)
    Checkpoint: bool = parameter(False, "Keep the dump files, from which a later call continues")
    Tolerance: float = parameter(0.1, "Points with a larger relative error are left out", positive=True)
    Stochastic: bool = parameter(True, "Stochastic (.T.) or classic (.F.) maximum entropy", alf_rejects=True)

    def check_parameters(self) -> None:
        if self.Om_en <= self.Om_st:
            raise ParameterError(f"Om_en = {self.Om_en} must be above Om_st = {self.Om_st}.", "Om_en")


def is_observable(namelist: str) -> bool:
    """Whether a group is named after an observable, as those that pyALF writes for its own n_skip and N_rebin."""
    return namelist.lower().endswith(("_scal", "_eq", "_tau", "_hist", "_local"))


def read_errors(file: ParameterFile, observable: str | None = None) -> Errors:
    """VAR_errors, checked. A group named after the `observable`, such as &Ener_scal, overrides it."""
    file.check([Errors], others=lambda name: is_observable(name) or name.lower() == "var_max_stoch")
    values = file.given(Errors)
    if observable:
        file.check_group(observable, Schema([Errors]), like="VAR_errors")
        values |= file.given(Errors, namelist=observable)
    return Errors(**values)


def read_max_stoch(file: ParameterFile) -> MaxStoch:
    """VAR_Max_Stoch, checked."""
    file.check([MaxStoch])
    return file.load(MaxStoch)
