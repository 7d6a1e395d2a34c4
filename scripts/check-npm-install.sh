#!/usr/bin/env bash
# Packs the Node.js package, installs it outside the checkout, and runs the manual's examples there.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
package="$project/crates/merkle-node"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

(cd "$package" && npm pack --silent --pack-destination "$work" >/dev/null)
cd "$work"
echo '{"private": true}' >package.json
npm install --silent --no-audit --no-fund --offline ./merkle-lmdb-*.tgz

for page in "$project/docs/node.md" "$package/README.md"; do
    sed -n '/^```js/,/^```/{/^```/!p}' "$page" >example.mts
    cp example.mts example.mjs
    {
        echo '(async () => {'
        sed -E 's/^import (.*) from (.*);$/const \1 = require(\2);/' example.mjs
        echo '})();'
    } >example.cjs
    for example in example.mjs example.cjs; do
        echo "-- $(basename "$page") as $example"
        rm -rf store backup
        node "$example" | tee printed
        # Each verdict that an example prints is meant to be true.
        grep -qx true printed
        if grep -qx false printed; then exit 1; fi
    done
    "$package/node_modules/.bin/tsc" --strict --noEmit --module node16 --target es2022 example.mts
done
