#!/bin/sh
#SBATCH --job-name=wobtrace
#SBATCH --requeue
#SBATCH --open-mode=append
#
# Renders a scene as a Slurm job array. Each task renders one shard, and the last to finish merges
# them into RESULT.exr and RESULT.png.
#
#   sbatch --array=0-7 --cpus-per-task=16 slurm.sh SCENE RESULT [FLAGS OF wobtrace render]
#
# A task that is requeued, or submitted again, continues from its last save in RESULT.parts/.
# WOBTRACE names the program, if it is not on the PATH. SHARDS is the number of shards, if the array
# holds only some of them.
set -eu

if [ $# -lt 2 ] || [ -z "${SLURM_ARRAY_TASK_ID:-}" ]; then
    echo "usage: sbatch --array=0-7 slurm.sh SCENE RESULT [FLAGS OF wobtrace render]" >&2
    exit 2
fi
scene=$1
result=${2%.exr}
shift 2
wobtrace=${WOBTRACE:-wobtrace}
shard=$SLURM_ARRAY_TASK_ID
shards=${SHARDS:-$SLURM_ARRAY_TASK_COUNT}
parts=$result.parts
if [ -z "${SHARDS:-}" ] && [ "$SLURM_ARRAY_TASK_MAX" -ne $((shards - 1)) ]; then
    echo "slurm.sh: the array must run from 0 to N - 1; for only some shards, set SHARDS=N" >&2
    exit 2
fi
export RAYON_NUM_THREADS="${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-0}}"

# A shard counts as done only for these flags, since a later job may ask for more samples.
flags="flags: $*"
mkdir -p -- "$parts"
rm -f -- "$parts/$shard-of-$shards.done"

"$wobtrace" render "$@" --shard "$shard/$shards" --resume \
    --output="$parts/$shard-of-$shards.exr" -- "$scene" &
render=$!
# Slurm ends a task as soon as this script ends, so wait for the save.
trap 'kill -TERM "$render" 2>/dev/null || true; wait "$render" || true; exit 130' TERM INT
wait "$render"
trap - TERM INT
printf '%s\n' "$flags" > "$parts/$shard-of-$shards.done"

# Two tasks that end together may both merge, which does no harm: files are replaced whole.
set --
index=0
while [ "$index" -lt "$shards" ]; do
    [ "$(cat -- "$parts/$index-of-$shards.done" 2>/dev/null)" = "$flags" ] || exit 0
    set -- "$@" "$parts/$index-of-$shards.exr"
    index=$((index + 1))
done
exec "$wobtrace" merge --output="$result.exr" --output="$result.png" -- "$@"
