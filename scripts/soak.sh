#!/usr/bin/env bash
# Runs seeded random blocks against the stock executor. See docs/testing.md.
set -euo pipefail
cd "$(dirname "$0")/.."

usage='Usage: scripts/soak.sh (--blocks N | --seconds S) [--seed S]

Runs random blocks on every fork, in every mode and on several thread counts, and compares each
with the stock executor. The first seed defaults to one taken from the clock. On a mismatch it
prints the seed and fails.'

refuse() {
    printf 'error: %s\n\n%s\n' "$1" "$usage" >&2
    exit 2
}

unset RANDOM_BLOCKS RANDOM_SECONDS
export RANDOM_SEED=$(($(date +%s) * 1000000))
while (($#)); do
    case $1 in
        --blocks) name=RANDOM_BLOCKS least=1 ;;
        --seconds) name=RANDOM_SECONDS least=1 ;;
        --seed) name=RANDOM_SEED least=0 ;;
        -h | --help) echo "$usage" && exit ;;
        *) refuse "unknown argument $1" ;;
    esac
    if ! [[ ${2-} =~ ^[0-9]{1,18}$ ]] || ((10#$2 < least)); then
        refuse "$1 needs a whole number from $least, of at most 18 digits"
    fi
    export "$name=$2"
    shift 2
done
[[ ${RANDOM_BLOCKS-}${RANDOM_SECONDS-} ]] || refuse 'give --blocks or --seconds'

exec cargo test --workspace --test evm random::soak:: -- --nocapture
