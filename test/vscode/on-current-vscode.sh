#!/usr/bin/env bash
# Runs the editor's end-to-end tests on a current VS Code, which it builds once in .cache/vscode-current.
# Run "npm run package" first. It needs g++, make and python3. Arguments go to vitest.
set -euo pipefail

# code-server 4.139 is VS Code 1.139, and needs Node 24.
readonly server=4.139.1 node=24.24.0
root=$(cd "$(dirname "$0")/../.." && pwd)
readonly target=$root/.cache/vscode-current
readonly stamp=$target/built-$server-$node

unpack() {
  local archive
  mkdir -p "$2"
  archive=$(npm pack --loglevel=error "$1")
  tar --extract --gzip --strip-components=1 --directory "$2" --file "$archive"
  rm "$archive"
}

if [[ ! -e $stamp ]]; then
  rm -rf "$target"
  mkdir -p "$target"
  cd "$target"
  unpack "node-linux-$(node --print process.arch)@$node" node
  unpack "code-server@$server" server
fi
export PATH=$target/node/bin:$PATH

if [[ ! -e $stamp ]]; then
  # The packages' own install scripts fetch binaries from the web, so they stay off. One module must be compiled.
  for folder in . lib/vscode lib/vscode/extensions; do
    npm install --prefix "$target/server/$folder" --ignore-scripts --omit=dev --no-audit --no-fund --loglevel=error
  done
  npm_config_nodedir=$target/node \
    npm explore --prefix "$target/server/lib/vscode" @vscode/native-watchdog -- node-gyp rebuild --loglevel=error
  touch "$stamp"
fi

cd "$root"
[[ $# -gt 0 ]] || set -- test/vscode test/viewer/vscode.e2e.ts
RANKSCOPE_VSCODE=$target/server npx vitest run --project e2e --no-file-parallelism "$@"
