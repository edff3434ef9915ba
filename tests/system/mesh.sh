# shellcheck shell=bash
# Four simulated radios in a diamond: 1 and 4 each hear 2 and 3, but not each other.
# Node 1 is the VM itself, under the shipped unit. The others are network namespaces.

NODES=(1 2 3 4)
# Two radios hear each other if their groups share a bit.
GROUPS_OF=([1]=5 [2]=3 [3]=12 [4]=10)
NOBODY=16
NET=10.66.0

note() {
    echo "    $*"
}

fails() {
    ! "$@"
}

# says PATTERN COMMAND...
says() {
    local said
    said=$("${@:2}" 2>&1 || true)
    [[ $said =~ $1 ]] || { note "${*:2}: $said" && false; }
}

# eventually COMMAND...
eventually() {
    local deadline=$((SECONDS + 45))
    until "$@" >/dev/null 2>&1; do
        if ((SECONDS > deadline)); then
            note "waited in vain for: $*"
            return 1
        fi
        sleep 0.5
    done
}

unit() {
    systemctl show --value -p "$1" aodvd
}

logged() {
    journalctl --sync
    says "$1" journalctl -o cat "_SYSTEMD_INVOCATION_ID=$(unit InvocationID)"
}

# at NODE COMMAND...
at() {
    if (($1 == 1)); then "${@:2}"; else nsenter "--net=/run/netns/n$1" "${@:2}"; fi
}

# status NODE MEMBER: one plain value of `aodvctl --json status`.
status() {
    local socket=/run/aodvd/control
    (($1 == 1)) || socket=/run/n$1/control
    [[ $(aodvctl --json -s "$socket" status) =~ \"$2\":\ *\"?([^\",}]*) ]] &&
        echo "${BASH_REMATCH[1]}"
}

reaches() {
    at "$1" ping -q -c 1 -W 2 "$NET.$2" >/dev/null
}

# The node through which 1 sends to 4.
relay() {
    ip route show proto 165 "$NET.4" | sed -n "s/.* via $NET\.\([0-9]*\) .*/\1/p"
}

relay_is() {
    [[ $(relay) == "$1" ]]
}

# Node 1's cost for its link to a neighbor.
link_cost() {
    [[ $(aodvctl --json neighbors) =~ \"$NET\.$1\"[^}]*\"cost\":\ *([0-9]+) ]] &&
        echo "${BASH_REMATCH[1]}"
}

# sends_at NODE MBITS: the rate of node 1's frames to a neighbor.
sends_at() {
    local mac
    mac=$(ip neigh show "$NET.$1" dev wlan0 | awk '{ print $3 }')
    says "tx bitrate:.$2 MBit" iw dev wlan0 station get "$mac"
}

set_group() {
    # A station that has been cut off is slow to come back, so join anew after that.
    (($2 != NOBODY)) || rm -f /run/joined
    echo "$2" >"/sys/kernel/debug/ieee80211/phy$(($1 - 1))/hwsim/group"
}

stop_all() {
    systemctl stop 'aodvd*'
}

make_radios() {
    local n
    modprobe mac80211_hwsim radios=4
    udevadm settle
    for n in 2 3 4; do
        ip netns add "n$n"
        at "$n" ip link set lo up
        iw phy "phy$((n - 1))" set netns name "n$n"
    done
}

# join_radios ibss|mp: the commands of docs/deployment.md.
join_radios() {
    local n dev
    [[ -e /run/netns/n4 ]] || make_radios
    for n in "${NODES[@]}"; do
        set_group "$n" "${GROUPS_OF[n]}"
    done
    [[ -e /run/joined && $(</run/joined) == "$1" ]] && return
    echo "$1" >/run/joined
    for n in "${NODES[@]}"; do
        dev=wlan$((n - 1))
        at "$n" ip link set "$dev" down
        at "$n" iw dev "$dev" set type "$1"
        at "$n" ip link set "$dev" up
        if [[ $1 == ibss ]]; then
            # The kernel lets check_ibss_rate fix only a basic rate.
            at "$n" iw dev "$dev" ibss join field 2412 fixed-freq 02:66:00:00:00:01 \
                basic-rates 1,54
        else
            at "$n" iw dev "$dev" mesh join field freq 2412 mesh_fwding=0
        fi
        at "$n" ip address replace "$NET.$n/24" dev "$dev"
    done
    for n in "${NODES[@]}"; do
        eventually has_two_stations "$n"
    done
}

has_two_stations() {
    (($(at "$1" iw dev "wlan$(($1 - 1))" station dump | grep -c 'authorized:.*yes') == 2))
}

# configure NODE [LINE]...: @ in a line stands for the node's number.
configure() {
    local n=$1 file=/etc/aodvd/aodvd.conf
    shift
    ((n == 1)) || file=/run/n$n.conf
    printf '%s\n' '[mesh]' "interfaces = wlan$((n - 1))" "${@//@/$n}" >"$file"
}

start() {
    if (($1 == 1)); then
        systemctl start aodvd
    else
        systemd-run --quiet --collect "--unit=aodvd-n$1" -p Type=notify \
            -p "NetworkNamespacePath=/run/netns/n$1" -p "RuntimeDirectory=n$1" \
            aodvd -c "/run/n$1.conf" \
            -o "daemon.control-socket=/run/n$1/control" -o "daemon.state-dir=/run/n$1"
    fi
}

# bring_up ibss|mp [CONFIG-LINE]...
bring_up() {
    local n
    stop_all
    join_radios "$1"
    for n in "${NODES[@]}"; do
        configure "$n" "${@:2}"
        start "$n"
    done
    eventually status 1 ready
}

# For checks that need only a working mesh, of any kind.
ensure_up() {
    [[ -e /run/n4/control && -e /run/aodvd/control && -e /run/joined ]] || bring_up ibss
}

# Pings 4 from 1, 20 times a second, until the check ends or stop_flow is called.
start_flow() {
    eventually reaches 1 4
    ping -D -i 0.05 "$NET.4" >/run/flow &
    flow=$!
    trap 'kill $flow 2>/dev/null || true' EXIT
    await_replies
}

replies() {
    grep -c 'bytes from' /run/flow || true
}

has_replies() {
    (($(replies) >= $1))
}

await_replies() {
    eventually has_replies $(($(replies) + 40))
}

# Sets `lost`, and `gap`: the longest time between two replies, in milliseconds.
stop_flow() {
    kill "$flow"
    wait "$flow" || true
    # shellcheck disable=SC2034
    read -r lost gap < <(awk -F '[][= ]' '/bytes from/ && !/DUP/ {
        if (count++ && $2 - last > gap) gap = $2 - last
        last = $2
        if ($9 > sent) sent = $9
    } END { printf "%d %d\n", sent - count, 1000 * gap }' /run/flow)
}
