#!/usr/bin/env bash
# Sums up the shards in a folder, to summary.json and to the job's log. The job fails if a shard is missing.
#SBATCH --job-name=megpr-merge
#SBATCH --mem=1G
#SBATCH --time=00:10:00
set -euo pipefail

# Exit code 1 still comes with a summary of the shards that are there.
"${MEGPR:-megpr}" merge "$1" --json > "$1/summary.json.part" 2> /dev/null || true
mv "$1/summary.json.part" "$1/summary.json"
exec "${MEGPR:-megpr}" merge "$1"
