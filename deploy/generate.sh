#!/bin/sh
# Rewrites the files under deploy/ that are made from others. Run it through `make generate`.
set -eu
cd "$(dirname "$0")"
helm=${HELM:-helm}

# A chart can read no file outside its own folder.
cp ../crds/*.yaml helm/idsync/files/crd.yaml
cp monitoring/alerts.yaml monitoring/dashboard.json helm/idsync/files/

render() {
	manifests=$("$helm" template idsync helm/idsync --namespace idsync-system "$@")
	echo "# Made from deploy/helm/idsync by \`make generate\`. Do not edit."
	printf '%s\n' "$manifests" | grep -v '^# Source: '
}
render --show-only templates/crd.yaml >kustomize/crd.yaml
render --set crds.install=false >kustomize/operator.yaml

{
	echo "# Made from health.lua by \`make generate\`. Do not edit."
	echo "data:"
	echo "  resource.customizations.health.idsync.dev_SynchronizationSettings: |"
	sed 's/^./    &/' argocd/health.lua
} >argocd/argocd-cm-patch.yaml
