#!/usr/bin/env bash
# One shard of `megpr trials` or `megpr fit` as a task of a job array. Submit it with cluster/submit.
#SBATCH --job-name=megpr-shard
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

# The count is passed in because the array may hold only some of the shards.
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
exec "${MEGPR:-megpr}" "${MEGPR_COMMAND:-trials}" "$@" --shard "$((${MEGPR_SHARDS_BEFORE:-0} + SLURM_ARRAY_TASK_ID))/$MEGPR_SHARDS" --threads "$OMP_NUM_THREADS"
