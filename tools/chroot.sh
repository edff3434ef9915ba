# shellcheck shell=bash
# What tools/test-system and tools/test-builds share: making a Debian tree, and logs.
# Source it after tools/common.sh.

suite() {
    sed -n 's/^VERSION_CODENAME=//p' /etc/os-release
}

mirror() {
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(REPO_URI)' "Codename: $(suite)" 'Component: main' |
        sed -n 1p | grep . || die "apt knows no mirror for '$(suite)'; run apt-get update"
}

# unpack_source PACKAGE FOLDER: its upstream source, with this machine's apt lists left alone.
unpack_source() (
    mkdir -p "$2/lists/partial" && cd "$2" || exit
    echo "deb-src $(mirror) $(suite) main" >sources.list
    apt=(apt-get -qq -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=-
        -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o APT::Sandbox::User=root
        -o Acquire::Check-Valid-Until=false)
    "${apt[@]}" update && "${apt[@]}" source --download-only "$1" >/dev/null &&
        tar -xf "$1"_*.orig.tar.?z --strip-components=1
)

# bootstrap TARGET [MMDEBSTRAP-OPTION]...: this machine's release, from this machine's mirror.
bootstrap() {
    local target=$1 mirror
    shift
    mirror=$(mirror) || exit

    echo "Making $target"
    rm -rf --one-file-system "$target.partial"
    mmdebstrap --quiet --variant=apt --format=directory \
        --aptopt='Acquire::Check-Valid-Until "false"' \
        --dpkgopt='path-exclude=/usr/share/locale/*' "$@" "$(suite)" "$target.partial" \
        "$mirror" ||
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
