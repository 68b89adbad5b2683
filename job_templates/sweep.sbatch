#!/bin/bash
# One run for each value of a key. Task N takes the N-th value, and writes to DIR/KEY=VALUE:
#     sbatch --array=1-3 sweep.sbatch case.toml runs equation.epsilon 0.04 0.02 0.01
# Submit it again to go on with the runs that stopped. Those that finished are left alone.
# DIR/sweep.csv gets a row for each.
#SBATCH --job-name=parcut
#SBATCH --open-mode=append

# ---- SITE SETTINGS: edit from here ----
##SBATCH --account=NAME
##SBATCH --partition=NAME
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=4
#SBATCH --time=04:00:00
# module load openmpi
parcut=parcut # Or the full path of .venv/bin/parcut.
launcher=(mpiexec)
# launcher=(srun --mpi=pmix --kill-on-bad-exit=0 --wait=60)
# On Lustre, the targets that each file is spread over, and the bytes of a stripe.
# export PARCUT_MPIIO_HINTS=${PARCUT_MPIIO_HINTS:-striping_factor=16 striping_unit=4194304}
# If SIGTERM reaches Open MPI 4 itself, the ranks have twice these seconds for their checkpoint.
export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-10}
# ---- SITE SETTINGS: to here ----

set -u
task=${SLURM_ARRAY_TASK_ID:-0}
if ((task < 1 || task > $# - 3)); then
    echo "usage: sbatch --array=1-N sweep.sbatch CASE DIR KEY VALUE_1 ... VALUE_N" >&2
    exit 2
fi
values=$(IFS=, && printf %s "${*:4}")
flags=(--output="$2" --vary="$3=$values" --task="$task" --resume)
# squeue's own variables, such as SQUEUE_PARTITION, could hide this job from it.
job=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
left=$(unset "${!SQUEUE_@}" SLURM_CLUSTERS && squeue --noheader --jobs="$job" --format=%L)
if [[ $left =~ ^[0-9:-]+$ ]]; then
    flags+=(--walltime="$left")
elif [[ $left != UNLIMITED ]]; then
    echo "warning: squeue does not say how much time is left, so the run cannot stop before" \
        "the limit by itself. Give it --walltime." >&2
fi

# A launcher that gets SIGTERM kills the ranks, so it is kept from it, and this shell passes Slurm's
# signals on as SIGUSR1. The shell acts on them only while it is in wait.
shield=(env --block-signal=TERM)
if "${shield[@]}" true 2>/dev/null; then launcher=("${shield[@]}" "${launcher[@]}"); fi
pid=
trap 'interrupted=1; [[ -z $pid ]] || kill -USR1 "$pid" 2>/dev/null' USR1 TERM
"${launcher[@]}" "$parcut" sweep "$1" "${flags[@]}" &
pid=$!
interrupted=1
while ((interrupted)); do
    interrupted=0
    wait "$pid"
    status=$?
done
exit "$status"
