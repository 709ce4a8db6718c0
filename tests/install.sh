#!/bin/bash
# Installs idsync outside the checkout in each way that a user can, and tries the result. Run it as `make test-install`.
# PROFILE=dev installs debug builds, which take far less time.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
target=${CARGO_TARGET_DIR:-$checkout/target}
elsewhere=$(mktemp -d)
trap 'rm -rf "$elsewhere"' EXIT

# This test packages the chart, installs the package with Helm, and has the binary do the main job as its pod.
test=chart::the_packaged_chart_installs_with_no_values_and_its_rights_suffice

# The installs use the target folder and the flags of `make release`, so that its dependencies are not built again.
build=(--target-dir "$target")
if [[ ${PROFILE:-} == dev ]]; then
	build+=(--debug)
	STATIC=
else
	build+=(--target "$HOST")
fi

# install_and_try NAME SOURCE...
install_and_try() {
	local root=$elsewhere/$1
	shift
	(cd "$elsewhere" && RUSTFLAGS=$STATIC cargo install --locked --root "$root" "${build[@]}" "$@")
	"$root/bin/idsync" crd | diff -u crds/*.yaml -
	IDSYNC_TEST_BIN=$root/bin/idsync cargo test --locked --workspace --test e2e -- --exact "$test" | tee "$root/log"
	grep -q ' 1 passed' "$root/log"
}

echo "== cargo package, then cargo install"
cargo package --locked --package idsync --allow-dirty --no-verify --target-dir "$elsewhere/packaged"
# With the old dates of the archive, cargo could take the build of the checkout for this one.
tar -xmzf "$elsewhere"/packaged/package/idsync-*.crate -C "$elsewhere"
install_and_try from-package --path "$elsewhere"/idsync-*

echo "== cargo install --git, of the last commit"
git clone --quiet . "$elsewhere/repository"
install_and_try from-git --git "file://$elsewhere/repository" idsync

echo "The packaged crate, the Git repository and the packaged chart all install and work."
