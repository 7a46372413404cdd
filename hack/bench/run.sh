#!/usr/bin/env bash
# Takes the figures of docs/performance.md, on an otherwise idle machine.
#
#   hack/bench/run.sh [SECTION...]
#
# The default sections need about 8 GB of memory; "large" needs 16 GB, and 15 GB of disk.
# Each prints its figures and keeps them in $OUT. All servers listen on loopback and end with the script.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)

TESSERACT=${TESSERACT:-$here/../../bin/tesseract}
OUT=${OUT:-bench-results}
RUNS=${RUNS:-3}
# SCALE is pgbench's, at 100,000 rows each. SECONDS_EACH is the length of one pgbench run.
SCALE=${SCALE:-100}
SECONDS_EACH=${SECONDS_EACH:-2}
SYSTEMS=${SYSTEMS:-tesseract postgres}
# The paper keeps its log in memory, to take the disk out of the comparison.
TMPFS=${TMPFS:-/dev/shm}

# shellcheck source=hack/bench/servers.sh
source "$here/servers.sh"

median() { sort -g | awk '{ v[NR] = $1 } END { print v[int((NR + 1) / 2)] }'; }

since() { awk -v began="$1" -v now="$EPOCHREALTIME" 'BEGIN { printf "%.2f\n", now - began }'; }

# paper NAME ARGUMENT... runs tesseract bench. Later arguments override these.
paper() {
	echo "== $1"
	"$TESSERACT" bench --runs "$RUNS" --out "$OUT/$1" --data-dir "$TMPFS" "${@:2}"
}

section_micro() {
	paper sizes micro --change AddColumn --approach Tesseract --size 1000000,3000000,10000000 --duration 3s --bare-loops
	paper alone micro --change AddColumn --approach Tesseract --workers 0 --before 10ms
}

section_approaches() {
	paper addcolumn micro --change AddColumn --size 3000000 --before 1s --duration 4s
}

section_constraints() {
	paper constraints micro --change AddConstraint,AddColumnWithConstraint --approach Blocking,Tesseract --size 3000000 --before 1s --duration 2s
}

section_splits() { paper splits micro --change AddColumn --approach Tesseract --size 3000000 --split 3+5,4+4,5+3 --before 1s --duration 2s; }

section_tpccd() {
	local common=(tpccd --size 1 --before 1s --duration 2s --approach "Blocking,Lazy,Tesseract,Tesseract-Lazy")
	paper tpccd "${common[@]}" --change AddColumn,AddConstraint,AddColumnWithConstraint,SplitTable,Preaggregate,CreateIndex
	paper join "${common[@]}" --change JoinTable
}

section_large() { paper large micro --change AddColumn --approach Tesseract --size 100000000 --runs 1 --data-dir "$work"; }

load() { pgbench -i -q -s "$1" 2>"$work/load.log" || { cat "$work/load.log" >&2; return 1; }; }

tps() { pgbench -n -c 8 -T "$SECONDS_EACH" -b "$1" -M "$2" | awk '$1 == "tps" { printf "%.0f\n", $3 }'; }

# Both servers run at once and take turns, so that a slow minute of the machine's is not one system's.
section_pgbench() {
	local script mode ours theirs
	start_postgres
	load "$SCALE"
	psql -Xqc CHECKPOINT
	start_tesseract $((PORT + 1))
	load "$SCALE"
	psql -Xqc CHECKPOINT
	for script in select-only simple-update tpcb-like; do
		for mode in prepared simple; do
			for _ in $(seq "$RUNS"); do
				tps $script $mode >>"$work/ours"
				PGPORT=$PORT PGUSER=postgres PGDATABASE=postgres tps $script $mode >>"$work/theirs"
			done
			ours=$(median <"$work/ours") theirs=$(median <"$work/theirs")
			echo "$script $mode: Tesseract $ours tps, of $(xargs <"$work/ours"); PostgreSQL $theirs, of $(xargs <"$work/theirs")"
			rm "$work/ours" "$work/theirs"
		done
	done
	stop_servers
}

under_load() {
	for _ in $(seq "$RUNS"); do
		echo "$1 $2: $("$here/ddl-under-load" --scale "$SCALE" "${@:3}")"
	done
}

# idle_build times CREATE INDEX with no traffic, so that neither system paces it.
idle_build() {
	local began
	for _ in $(seq "$RUNS"); do
		psql -Xqc "SET client_min_messages = warning; DROP INDEX IF EXISTS by_balance"
		began=$EPOCHREALTIME
		psql -Xqc "CREATE INDEX by_balance ON pgbench_accounts (abalance)"
		since "$began"
	done | median
}

section_ddl() {
	local system
	for system in $SYSTEMS; do
		"start_$system"
		under_load $system rewrite
		under_load $system index --ddl "CREATE INDEX CONCURRENTLY by_balance ON pgbench_accounts (abalance)"
		echo "$system index with no traffic: $(idle_build) s"
		stop_servers
	done
}

# Each of migrations.sql on a million rows, typed and named.
section_migrations() {
	local name
	for name in $(awk '$2 == "case" { print $3 }' "$here/migrations.sql"); do
		start_tesseract
		under_load "$name" typed --scale 10 --case "$name"
		under_load "$name" named --scale 10 --case "$name" --named
		stop_servers
	done
}

# The time from starting the process after kill -9 until it accepts clients.
section_recovery() {
	local scale began
	for scale in $((SCALE / 4)) $((SCALE / 2)) "$SCALE"; do
		start_tesseract
		load "$scale"
		tps simple-update prepared >/dev/null
		for _ in $(seq "$RUNS"); do
			kill_servers
			began=$EPOCHREALTIME
			start_tesseract
			since "$began"
		done >"$work/times"
		echo "recovery of $(psql -XAtc 'SELECT count(*) FROM pgbench_accounts') rows: $(median <"$work/times") s"
		stop_servers
	done
}

# BASELINE may name another build, to be measured alone in the same turns. All run at once, and idle until theirs.
section_replicas() {
	local -A ports
	local name
	start_group 3
	ports["three replicas"]=$PGPORT
	start_tesseract $((PORT + 20))
	ports["one replica"]=$PGPORT
	if [[ -n ${BASELINE:-} ]]; then
		TESSERACT=$BASELINE start_tesseract $((PORT + 21))
		ports[baseline]=$PGPORT
	fi
	for name in "${!ports[@]}"; do
		PGPORT=${ports[$name]} load 10
	done
	for _ in $(seq "$RUNS"); do
		for name in "${!ports[@]}"; do
			PGPORT=${ports[$name]} tps simple-update prepared >>"$work/$name.tps"
		done
	done
	for name in "${!ports[@]}"; do
		echo "$name: $(median <"$work/$name.tps") tps, of $(xargs <"$work/$name.tps")"
	done
	stop_servers
}

sections=("$@")
((${#sections[@]})) || sections=(micro approaches constraints splits tpccd pgbench ddl migrations recovery replicas)
for section in "${sections[@]}"; do
	declare -F "section_$section" >/dev/null || {
		echo "$section is not one of: $(compgen -A function section_ | sed 's/section_//' | xargs)" >&2
		exit 2
	}
done
mkdir -p "$OUT"
for section in "${sections[@]}"; do
	"section_$section" > >(tee "$OUT/$section.txt")
done
