#!/bin/bash
# One job of a chain: it adds bins until its time is nearly up, and then submits the next one.
# In a run directory:   sbatch chained_job.slurm 10      for ten jobs, one after the other
# To end the chain:     scancel the job; at most its open bin is lost

#SBATCH --job-name=cyalf
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=64
#SBATCH --cpus-per-task=1
#SBATCH --time=24:00:00
# The safety net for CPU_MAX: five minutes before the limit, all ranks are asked to stop.
#SBATCH --signal=USR1@300

set -euo pipefail
jobs_left=${1:-1}

# Load the cluster's MPI, and the environment that has cyalf and mpi4py:
# module load mpi
# . "$HOME/cyalf/.venv/bin/activate"

# Unless it is the cluster's default, name the interface of your MPI: pmi2 for MPICH, pmix for Open MPI.
# export SLURM_MPI_TYPE=pmi2

# Hold large operator tables once on each node, not once in each rank:
# export ALF_SHM_CHUNK_SIZE_GB=1

# CPU_MAX is in hours, a little below --time. No bin is begun that would not end by then.
# The run continues from the stored configurations, also if the number of ranks has changed.
srun python -m Prog.main CPU_MAX=23.8

# After a failure the script has ended above, and the chain with it.
if [ "$jobs_left" -gt 1 ]; then
    sbatch --dependency="afterok:$SLURM_JOB_ID" "$0" $((jobs_left - 1))
fi
