#!/usr/bin/env bash
# Prints the folder of an HDF5 that a module has loaded, if pkg-config would not find that one.
# Many modules have no hdf5.pc, but set a variable or put their tools on the PATH.
set -euo pipefail

candidates=("${HDF5_ROOT:-}" "${HDF5_HOME:-}" "${HDF5_BASE:-}" "${EBROOTHDF5:-}" "${CRAY_HDF5_PREFIX:-}")
if ! pkg-config --exists hdf5 2>/dev/null; then
    for tool in h5cc h5pcc h5dump; do
        path=$(command -v $tool) && candidates+=("${path%/*/*}")
    done
fi
for folder in "${candidates[@]}"; do
    if [ -n "$folder" ] && [ -f "$folder/include/H5pubconf.h" ] && compgen -G "$folder/lib/libhdf5.*" >/dev/null; then
        cd "$folder" && exec pwd
    fi
done
