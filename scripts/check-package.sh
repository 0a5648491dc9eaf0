#!/usr/bin/env bash
# Installs the package as users do, from a tarball and from a git URL, and calls it by import and by require.
# The programs of each release are checked against the same install of the tarball.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cd "$root"
npm pack --silent --pack-destination "$work" >/dev/null
tarball=$(echo "$work"/*.tgz)
npx publint run "$tarball" --strict
npx attw "$tarball" --exclude-entrypoints policy.schema.json --quiet

call='
async function main() {
  const server = await startFaultServer([503, { body: "a;b\n1;2" }]);
  const { body, attempts } = await createClient({ baseUrl: server.url }).get("/", { responseType: "csv" });
  assert.deepEqual([body, attempts.length], [[{ a: "1", b: "2" }], 2]);
  const fake = await startFakePostmark();
  fake.fail(["lost-reply"]);
  await createPostmark({ serverToken: "t", baseUrl: fake.url }).sendEmail({ From: "a@example.com", To: "b@example.com", TextBody: "Hi" });
  assert.equal(fake.deliveries.length, 1);
  assert.ok(PostmarkError.prototype instanceof HttpError);
  await Promise.all([server.close(), fake.close()]);
}
main();'
imports='import assert from "node:assert/strict";
import { createClient, HttpError } from "got-through";
import { createPostmark, PostmarkError } from "got-through/postmark";
import { startFakePostmark, startFaultServer } from "got-through/testing";'

for source in "$tarball" "git+file://$root"; do
  cd "$(mktemp -d "$work/user.XXXX")"
  echo '{}' >package.json
  npm install --silent "$source"
  echo "$imports$call" >call.mjs
  echo "$(sed -E 's/import (.*) from (.*);/const \1 = require(\2);/' <<<"$imports")$call" >call.cjs
  timeout 60 node call.mjs
  timeout 60 node call.cjs
  node -e 'for (const name of ["policies", "redis", "policy.schema.json"]) require(`got-through/${name}`)'
  echo '{ "retry": { "attempts": 7 } }' >policy.json
  # --no keeps npx from fetching a package of this name if ours brought no command.
  [[ $(npx --no -- got-through explain policy.json) == *'up to 7'* ]]
  [[ $(npx --no -- got-through --version) == $(node -p 'require("got-through/package.json").version') ]]
  timeout 120 npx --no -- got-through simulate policy.json --out report.html >/dev/null
  grep -q '<svg' report.html
  if [[ $source == "$tarball" ]]; then node "$root/scripts/check-released.mjs" "$PWD"; fi
done

# The types must hold with no help from our own development dependencies.
npm install --silent @types/node@20
echo "$imports$call" >call.mts
"$root/node_modules/.bin/tsc" --noEmit --strict --module nodenext --types node call.mts
echo 'The package works from a tarball and from git, by import, by require and as a command.'
