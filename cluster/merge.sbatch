#!/usr/bin/env bash
# Sums up the shards in a folder, to summary.json and to the job's log. The job fails if a shard is missing.
#SBATCH --job-name=megpr-merge
#SBATCH --mem=2G
#SBATCH --time=00:10:00
set -euo pipefail

part=$1/.summary-$$-$RANDOM.tmp
trap 'rm -f -- "$part"' EXIT

# Exit code 1 still comes with a summary of the shards that are there, unless it is from a megpr that could not start.
status=0
"${MEGPR:-megpr}" merge "$1" --json > "$part" || status=$?
if ((status > 1)) || [[ $(tail -n 1 -- "$part") != "}" ]]; then
  echo "The merge failed with exit code $status. Any earlier summary.json is as it was." >&2
  exit $((status > 1 ? status : 2))
fi
mv -- "$part" "$1/summary.json"
"${MEGPR:-megpr}" merge "$1" 2> /dev/null
