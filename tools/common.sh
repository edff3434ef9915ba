# shellcheck shell=bash
# What tools/demo and tools/test share: the Debian packages, and the build.
# Source it from the top of the checkout.

# shellcheck disable=SC2034
{
    BUILD_PACKAGES=(
        clang gcc libc6-dev meson pkgconf scdoc
        libbpf-dev libevent-dev libinih-dev libjson-c-dev libmnl-dev libnftnl-dev
        libnl-3-dev libnl-genl-3-dev libnl-route-3-dev libssl-dev
    )
    LAB_PACKAGES=(iproute2 netbase nftables python3 util-linux)
    TEST_PACKAGES=(
        babeld ethtool g++ git iputils-ping libcmocka-dev libns3-dev
        python3-pytest python3-pytest-timeout python3-pytest-xdist tshark
        python3-distributed python3-matplotlib python3-scipy
        chromium systemd wireshark-common
    )
    FUZZ_PACKAGES=(clang libclang-rt-dev)
    LINT_PACKAGES=(clang-format clang-tidy eslint flake8 lua-check mypy shellcheck)
}

export PYTHONDONTWRITEBYTECODE=1

die() {
    echo "$0: $*" >&2
    exit 1
}

# install_missing PACKAGE...
install_missing() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null; then
        echo "$0: not Debian; assuming that the equivalents of these are installed: $*" >&2
        return
    fi
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || die "run this with sudo, or first: sudo apt-get install ${missing[*]}"

    echo "Installing ${missing[*]}"
    local apt=(apt-get -qq -o DPkg::Lock::Timeout=600)
    "${apt[@]}" update || echo "$0: going on with the package lists as they are" >&2
    DEBIAN_FRONTEND=noninteractive "${apt[@]}" install -y --no-install-recommends \
        "${missing[@]}" >/dev/null || die "could not install ${missing[*]}"
}

# unpack_program PACKAGE PROGRAM FOLDER: puts one program on the PATH without installing its
# package, which would start a service.
unpack_program() {
    PATH=$PATH:$PWD/$3
    command -v "$2" >/dev/null && return
    echo "Unpacking $2 from the package $1"
    mkdir -p "$3" && (
        cd "$3" || exit
        set -o pipefail
        local download=(apt-get -qq -o APT::Sandbox::User=root download "$1")
        "${download[@]}" || { apt-get -qq update && "${download[@]}"; } || exit
        dpkg-deb --fsys-tarfile "$1"_*.deb | tar -x --strip-components=3 "./usr/bin/$2" &&
            rm "$1"_*.deb
    )
}

# build FOLDER [MESON-OPTION]...: quiet unless it fails.
build() {
    local folder=$1 output step=setup
    shift
    [[ -f $folder/build.ninja ]] && step=configure
    echo "Building in $folder/"
    if output=$(meson $step "$folder" "$@" 2>&1); then
        output=$(ninja --quiet -k 0 -C "$folder" 2>&1) && return
    fi
    echo "$output" >&2
    return 1
}

# give_back FOLDER: what was built under sudo should belong to whoever owns the checkout.
give_back() {
    if [[ $EUID == 0 && -d $1 ]]; then
        chown -R --reference=. "$1"
    fi
}
