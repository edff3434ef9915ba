# shellcheck shell=bash
# What tools/test-system and tools/test-builds share: making a Debian tree, and logs.
# Source it after tools/common.sh.

# bootstrap TARGET [MMDEBSTRAP-OPTION]...: this machine's release, from this machine's mirror.
bootstrap() {
    local target=$1 suite mirror
    shift
    suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Component: main' |
        sed -n 1p)
    [[ $mirror ]] || die "apt knows no mirror for '$suite'; run apt-get update"

    echo "Making $target"
    rm -rf --one-file-system "$target.partial"
    mmdebstrap --quiet --variant=apt --format=directory \
        --aptopt='Acquire::Check-Valid-Until "false"' \
        --dpkgopt='path-exclude=/usr/share/locale/*' "$@" "$suite" "$target.partial" "$mirror" ||
        die "could not make $target"
    mv "$target.partial" "$target"
}

# quietly LOG COMMAND...: shows the end of the output only if the command fails.
quietly() {
    local log=$1
    shift
    "$@" >"$log" 2>&1 && return
    tail -n 40 "$log" >&2
    echo "$0: failed; see $log" >&2
    return 1
}
