#!/usr/bin/env bash
# Runs the editor's end-to-end tests on a current VS Code, which it builds once in .cache/vscode-current.
# Run "npm run package" first. It needs g++, make and python3. Arguments go to vitest.
set -euo pipefail

# code-server 4.139 is VS Code 1.139, and needs Node 24.
readonly server=4.139.1 node=24.23.0
root=$(cd "$(dirname "$0")/../.." && pwd)
readonly target=$root/.cache/vscode-current
readonly stamp=$target/built-$server-$node

PATH=$("$root/.ci/install-node" $node):$PATH

if [[ ! -e $stamp ]]; then
  rm -rf "$target"
  mkdir -p "$target"
  cd "$target"
  archive=$(npm pack --loglevel=error "code-server@$server")
  tar --extract --gzip --strip-components=1 --file "$archive"
  rm "$archive"
  # The packages' own install scripts fetch binaries from the web, so they stay off. One module must be compiled.
  for folder in . lib/vscode lib/vscode/extensions; do
    npm install --prefix "$target/$folder" --ignore-scripts --omit=dev --no-audit --no-fund --loglevel=error
  done
  npm_config_nodedir=$(node --print 'path.dirname(path.dirname(process.execPath))') \
    npm explore --prefix "$target/lib/vscode" @vscode/native-watchdog -- node-gyp rebuild --loglevel=error
  touch "$stamp"
fi

cd "$root"
[[ $# -gt 0 ]] || set -- test/vscode test/viewer/vscode.e2e.ts
RANKSCOPE_VSCODE=$target npx vitest run --project e2e --no-file-parallelism "$@"
