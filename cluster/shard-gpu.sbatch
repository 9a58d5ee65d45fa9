#!/usr/bin/env bash
# One shard of `megpr trials` on a GPU. Submit it with cluster/submit --gpu. It needs a megpr built with
# -p:TorchBackend=cuda.
#SBATCH --job-name=megpr-trials-gpu
#SBATCH --gres=gpu:1
#SBATCH --cpus-per-task=1
#SBATCH --mem=8G
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

exec "${MEGPR:-megpr}" trials "$@" --shard "$((${MEGPR_SHARDS_BEFORE:-0} + SLURM_ARRAY_TASK_ID))/$MEGPR_SHARDS" --threads 1 --device cuda
