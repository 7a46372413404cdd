#!/usr/bin/env bash
# Installs, on Debian 12, PostgreSQL 15, the drivers and the other programs that the test suites run.
set -euo pipefail
cd "$(dirname "$0")"

packages=(postgresql-15 python3-psycopg libpostgresql-jdbc-java sysbench iproute2 strace)
command -v javac >/dev/null || packages+=(default-jdk-headless)
command -v npm >/dev/null || packages+=(npm)

missing=()
for package in "${packages[@]}"; do
  [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done
if ((${#missing[@]})); then
  as_root=()
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi

npm ci --prefix drivers/testdata/node --no-audit --no-fund
