#!/bin/bash
# Installs idsync outside the checkout in each way that a user can, and tries the result. Run it as `make test-install`.
# PROFILE=dev installs debug builds, which take far less time.
set -euo pipefail
cd "$(dirname "$0")/.."
elsewhere=$(mktemp -d)
trap 'rm -rf "$elsewhere"' EXIT

# This test packages the chart, installs the package with Helm, and has the binary do the main job as its pod.
test=chart::the_packaged_chart_installs_with_no_values_and_its_rights_suffice

# With the checkout's flags and a copy of what it has built, the dependencies are not built again.
if [[ ${PROFILE:-} == dev ]]; then
	build=(--profile dev) folders=(debug) STATIC=
else
	build=(--profile release --target "$HOST") folders=(release "$HOST")
fi
build+=(--target-dir "$elsewhere/target")
mkdir "$elsewhere/target"
for folder in CACHEDIR.TAG "${folders[@]}"; do
	if [[ -e $TARGET_DIR/$folder ]]; then cp -a "$TARGET_DIR/$folder" "$elsewhere/target/"; fi
done

# install_and_try NAME SOURCE...
install_and_try() {
	local root=$elsewhere/$1
	shift
	# Cargo would take an earlier build of idsync for this one, and compile nothing.
	cargo clean --quiet --package idsync "${build[@]}"
	(cd "$elsewhere" && RUSTFLAGS=$STATIC cargo install --locked --root "$root" "${build[@]}" "$@") 2>&1 | tee "$root.log"
	grep -q 'Compiling idsync v' "$root.log"

	"$root/bin/idsync" crd | diff -u crds/*.yaml -
	IDSYNC_TEST_BIN=$root/bin/idsync cargo test --locked --workspace --test e2e -- --exact "$test" | tee "$root.log"
	grep -q ' 1 passed' "$root.log"
}

echo "== cargo package, then cargo install"
cargo package --locked --package idsync --allow-dirty --no-verify --target-dir "$elsewhere/packaged"
tar -xzf "$elsewhere"/packaged/package/idsync-*.crate -C "$elsewhere"
install_and_try from-package --path "$elsewhere"/idsync-*

echo "== cargo install --git, of the last commit"
git clone --quiet . "$elsewhere/repository"
install_and_try from-git --git "file://$elsewhere/repository" idsync

echo "The packaged crate, the Git repository and the packaged chart all install and work."
