#!/bin/bash
# A run on one node.
# It stops with a checkpoint and status 75 before the time limit. Submit it again to go on.
#SBATCH --job-name=parcut
#SBATCH --open-mode=append

# ---- SITE SETTINGS: edit from here ----
##SBATCH --account=NAME
##SBATCH --partition=NAME
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=8
#SBATCH --time=01:00:00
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
if (($# < 2)); then
    echo "usage: sbatch one-node.sbatch CASE DIR [flags of parcut run]" >&2
    exit 2
fi
flags=(--resume)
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
"${launcher[@]}" "$parcut" run "$1" --output="$2" "${flags[@]}" "${@:3}" &
pid=$!
interrupted=1
while ((interrupted)); do
    interrupted=0
    wait "$pid"
    status=$?
done
exit "$status"
