# shellcheck shell=bash disable=SC2154
# The checks of the system test. Each runs under set -e, with the functions of mesh.sh.

# The service

check_install() {
    dpkg -i aodvd.deb >/dev/null
    says disabled systemctl is-enabled aodvd
    [[ $(unit ActiveState) == inactive ]]
    getent passwd aodvd >/dev/null
    ls /usr/share/man/man8/aodv{d,ctl}.8.gz /usr/share/man/man5/aodvd.conf.5.gz \
        /usr/share/bash-completion/completions/aodv{d,ctl} /usr/include/aodvd/policy.h \
        /usr/lib/*/pkgconfig/aodvd.pc /etc/aodvd/aodvd.conf >/dev/null
    says '^$' find /usr -name 'blackhole*'
}

check_bad_config() {
    configure 1 'prefix = nonsense'
    fails systemctl start aodvd 2>/dev/null
    sleep 3
    [[ $(unit ExecMainStatus) == 78 && $(unit NRestarts) == 0 && $(unit ActiveState) == failed ]]
    logged 'aodvd.conf:3'
}

# As at a boot in which the radio comes late.
check_readiness() {
    configure 1
    systemctl enable --quiet --now aodvd
    [[ $(unit StatusText) == Waiting* ]]
    fails aodvctl status >/dev/null 2>&1
    join_radios ibss
    eventually says Routing unit StatusText
    logged 'routing on wlan0 \(802.11\)'
    systemctl restart aodvd
    [[ $(status 1 ready) == true ]]
}

check_privileges() {
    local status set
    ensure_up
    status=/proc/$(unit MainPID)/status
    says "Uid:(.$(id -u aodvd)){4}" cat "$status"
    (($(id -u aodvd) != 0))
    # CAP_NET_BIND_SERVICE, CAP_NET_ADMIN, CAP_NET_RAW and CAP_BPF are bits 10, 12, 13 and 39.
    for set in Eff Prm Bnd; do
        says "Cap$set:.0000008000003400" cat "$status"
    done
    says 'Seccomp:.2' cat "$status"
    # Those are enough for the eBPF programs, whose counts then show the route in use.
    [[ $(status 1 available) == true ]]
    start_flow
    eventually says '"in_use": *true' aodvctl --json routes
    stop_flow
    says '^4194304$' sysctl -n net.ipv4.neigh.wlan0.unres_qlen_bytes
    runuser -u nobody -- aodvctl status >/dev/null
    fails runuser -u nobody -- aodvctl reload 2>/dev/null
    says '^$' journalctl -q -p warning "_SYSTEMD_INVOCATION_ID=$(unit InvocationID)"
    note "$(systemd-analyze security aodvd | grep -o 'exposure level.*: [0-9.]*')"
}

check_reload() {
    local pid
    ensure_up
    pid=$(unit MainPID)
    start_flow
    configure 1 '[defense]' 'mode = abhm'
    systemctl reload aodvd
    [[ $(status 1 mode) == abhm ]]
    configure 1 '[defense]' 'mode = nonsense'
    fails systemctl reload aodvd 2>/dev/null
    [[ $(status 1 mode) == abhm && $(unit MainPID) == "$pid" ]]
    await_replies
    stop_flow
    configure 1
    note "$lost of $(($(replies) + lost)) pings lost over a good and a bad reload"
    ((lost == 0))
}

has_replaced() {
    [[ $(unit ActiveState) == active && $(unit MainPID) != "$1" ]]
}

check_watchdog() {
    local pid began
    ensure_up
    pid=$(unit MainPID)
    # The control: an idle daemon outlasts the watchdog's period.
    sleep 17
    [[ $(unit MainPID) == "$pid" ]]
    eventually reaches 1 4
    began=$SECONDS
    kill -STOP "$pid"
    sleep 9
    eventually has_replaced "$pid"
    note "a hung daemon was replaced after $((SECONDS - began)) s"
    says 'Watchdog timeout' journalctl -u aodvd
    eventually reaches 1 4
}

check_state() {
    local before
    ensure_up
    eventually reaches 1 4
    before=$(status 1 sequence)
    systemctl stop aodvd
    says '^$' ip route show proto 165
    says '^$' nft list tables
    says '^$' tc filter show dev wlan0 ingress
    fails ip link show aodv0 2>/dev/null
    says '^0$' sysctl -n net.ipv4.conf.wlan0.forwarding
    says '^aodvd-state 1' cat /var/lib/aodvd/state
    start 1
    ((before > 0 && $(status 1 sequence) >= before))
}

# The radios

routes_over() {
    stop_all
    join_radios "$1"
    # The control: the radios alone carry one hop, but not two.
    eventually reaches 1 2
    fails reaches 1 4
    bring_up "$1"
    eventually reaches 1 4
    says 'ttl=63' ping -c 1 "$NET.4"
    says ' 0% packet loss' ping -q -c 20 -i 0.05 -s 4000 "$NET.4"
}

# Silences the relay of the flow, and waits for the flow to take the other one.
silence_relay() {
    local old
    old=$(relay)
    [[ $old ]]
    set_group "$old" "$NOBODY"
    eventually relay_is $((5 - old))
    await_replies
}

survives_silence() {
    bring_up "$1"
    start_flow
    silence_relay
    stop_flow
    note "outage: $gap ms, $lost pings"
}

# With no link checks, HELLOs, defenses or checks by the kernel's ARP, only nl80211 can tell of the
# loss.
notices_failed_frames() {
    local old n
    bring_up "$1" '[aodv]' 'link-check-interval = 0' 'hello = never' '[defense]' 'mode = none' \
        '[daemon]' 'log-level = debug'
    for n in "${NODES[@]}"; do
        at "$n" sysctl -q "net.ipv4.neigh.wlan$((n - 1)).delay_first_probe_time=600"
    done
    start_flow

    # The control: a relay that drops everything while its radio acknowledges goes unnoticed.
    old=$(relay)
    at "$old" nft 'table ip mute {
        chain in { type filter hook prerouting priority -400; policy drop; }
        chain out { type filter hook output priority -400; policy drop; }; }'
    sleep 5
    relay_is "$old"
    fails logged "neighbor-lost $NET.$old"
    at "$old" nft delete table ip mute
    stop_flow

    start_flow
    old=$(relay)
    silence_relay
    stop_flow
    note "outage: $gap ms, $lost pings"
    logged "gave up on frames to $NET.$old: [0-9]+ failed, 0 delivered"
    fails logged "$NET.$old does not answer ARP"
    for n in "${NODES[@]}"; do
        at "$n" sysctl -q "net.ipv4.neigh.wlan$((n - 1)).delay_first_probe_time=5"
    done
}

# cost_is NODE TEST VALUE: node 1's cost for its link to a neighbor, as in `cost_is 2 -gt 100`.
cost_is() {
    local cost
    cost=$(link_cost "$1")
    [[ $cost ]] && test "$cost" "$2" "$3"
}

# hwsim delivers at once whatever the rate, so no round trip shows it: only nl80211 can.
check_ibss_rate() {
    local fast
    bring_up ibss
    ping -q -i 0.05 "$NET.2" >/dev/null &
    flow=$!
    trap 'kill $flow; iw dev wlan0 set bitrates' EXIT
    iw dev wlan0 set bitrates legacy-2.4 54
    eventually sends_at 2 54.0
    eventually cost_is 2 -lt 150
    fast=$(link_cost 2)

    iw dev wlan0 set bitrates legacy-2.4 1
    eventually sends_at 2 1.0
    eventually cost_is 2 -ge $((fast * 3 / 2))
    note "cost: $fast at 54 Mbit/s, $(link_cost 2) at 1 Mbit/s"

    iw dev wlan0 set bitrates legacy-2.4 54
    eventually cost_is 2 -lt $((fast * 3 / 2))
}

check_ibss() { routes_over ibss; }
check_ibss_silence() { survives_silence ibss; }
check_ibss_tx_failed() { notices_failed_frames ibss; }
check_mesh_point() { routes_over mp; }
check_mesh_point_silence() { survives_silence mp; }
check_mesh_point_tx_failed() { notices_failed_frames mp; }

check_ipv6() {
    local n
    join_radios mp
    for n in "${NODES[@]}"; do
        at "$n" ip address replace "fd66::$n/64" dev "wlan$((n - 1))"
    done
    bring_up mp "prefix = $NET.0/24 fd66::/64"
    eventually says 'ttl=63' ping -c 1 -W 2 fd66::4
    says ' 0% packet loss' ping -q -c 20 -i 0.05 -s 4000 fd66::4
    reaches 1 4
    # Now the shipped unit is the only relay.
    set_group 4 "$NOBODY"
    eventually at 2 ping -c 1 -W 2 fd66::3
    fails logged cannot
    bring_up mp
    says '^$' ip -6 route show table all proto 165
}

# What the kernels of the lab's machines often lack

# wireguard NODE OWN-END OTHER-NODE OTHER-END
wireguard() {
    local n
    for n in "$1" "$3"; do
        [[ -e /run/wg$n ]] || (umask 077 && wg genkey >"/run/wg$n")
    done
    at "$1" ip link add wg0 type wireguard
    at "$1" wg set wg0 listen-port 51820 private-key "/run/wg$1" peer "$(wg pubkey <"/run/wg$3")" \
        endpoint "$4:51820" allowed-ips 0.0.0.0/0
    at "$1" ip address add "$2" dev wg0
    at "$1" ip link set wg0 up
}

has_no_route() {
    [[ -z $(relay) ]]
}

check_wireguard_on_top() {
    trap 'ip link delete wg0; at 4 ip link delete wg0' EXIT
    bring_up mp
    eventually reaches 1 4
    wireguard 1 172.16.0.1/30 4 "$NET.4"
    wireguard 4 172.16.0.2/30 1 "$NET.1"
    # From cold, and again after a rest.
    for _ in 1 2; do
        eventually has_no_route
        ping -q -c 1 -W 4 -s 1392 172.16.0.2 >/dev/null
    done
}

# Node 5 has no radio, but a cable to node 1.
lay_cable() {
    trap 'stop_all; ip link delete wg0 2>/dev/null || true
        ip link delete cable; ip netns delete n5' EXIT
    ip netns add n5
    ip link add cable up type veth peer name cable netns n5
    at 5 ip link set cable up
    at 5 ip link set lo up
}

# joins_by INTERFACE LINE-FOR-1 LINE-FOR-5
joins_by() {
    bring_up mp
    fails reaches 4 5
    configure 1 "interfaces = $1" "$2"
    systemctl reload aodvd
    printf '%s\n' '[mesh]' "interfaces = $1" "prefix = $NET.0/24" "$3" >/run/n5.conf
    start 5
    eventually reaches 4 5
    says ' 0% packet loss' at 5 ping -q -c 20 -i 0.05 -s 4000 "$NET.4"
}

check_wireguard_link() {
    lay_cable
    ip address add 192.0.2.1/24 dev cable
    at 5 ip address add 192.0.2.5/24 dev cable
    wireguard 1 172.16.0.1/30 5 192.0.2.5
    wireguard 5 172.16.0.2/30 1 192.0.2.1
    at 5 ip address add "$NET.5/32" dev lo
    joins_by wg0 "peers = $NET.5" "peers = $NET.1"
}

check_vlan() {
    local n
    lay_cable
    for n in 1 5; do
        at "$n" ip link add link cable name cable.7 up type vlan id 7
        at "$n" ip address add "$NET.$n/24" dev cable.7
    done
    joins_by cable.7 '' ''
}

fetch() {
    at 2 timeout 4 bash -c "exec 3<>/dev/tcp/$NET.3/8000" 2>/dev/null
}

check_ufw() {
    trap 'ufw --force reset >/dev/null; nft flush ruleset' EXIT
    bring_up mp
    set_group 4 "$NOBODY"
    ufw allow in on wlan0 to any port 654 proto udp >/dev/null
    ufw --force enable >/dev/null
    eventually reaches 1 2
    # The control: ufw forwards nothing but pings unless it is told to.
    systemd-run --quiet --collect --unit=aodvd-server -p NetworkNamespacePath=/run/netns/n3 \
        python3 -m http.server --directory /var/empty 8000
    eventually at 3 bash -c 'exec 3<>/dev/tcp/127.0.0.1/8000'
    fails fetch
    ufw route allow in on wlan0 out on wlan0 >/dev/null
    eventually fetch
    systemctl stop aodvd-server
}

# docs/deployment.md

# load_firewall SED-SCRIPT: the manual's own rules, on every node.
load_firewall() {
    local n
    for n in "${NODES[@]}"; do
        at "$n" nft flush ruleset
        sed -n '/^table inet/,/^}/p' deployment.md | sed "s/wlan0/wlan$((n - 1))/g; $1" |
            at "$n" nft -f -
    done
}

check_firewall() {
    trap "load_firewall d" EXIT
    bring_up mp
    load_firewall '/654/d'
    fails reaches 1 4
    load_firewall ''
    eventually reaches 1 4
    # Now the shipped unit is the only relay.
    set_group 4 "$NOBODY"
    eventually reaches 2 3
}

make_identities() {
    local n
    rm -rf /root/ca /etc/aodvd/*.id
    aodvctl ca new /root/ca >/dev/null
    for n in "${NODES[@]}"; do
        aodvctl ca issue /root/ca "$NET.$n" "/etc/aodvd/$n.id" >/dev/null
    done
}

STRICT=('[defense]' 'mode = strict' '[keys]' 'identity = @.id')

check_keys() {
    make_identities
    cp -p /etc/aodvd/[234].id /run
    chown aodvd: /etc/aodvd/1.id
    bring_up mp "${STRICT[@]}"
    eventually reaches 1 4

    # A reload reads the key files again.
    aodvctl ca revoke /root/ca "$NET.2" >/dev/null
    install -m 644 /root/ca/revoked /etc/aodvd/revoked
    configure 1 "${STRICT[@]}" 'revoked = revoked'
    systemctl reload aodvd
    set_group 3 "$NOBODY"
    eventually fails reaches 1 4
    fails reaches 1 4
    configure 1 "${STRICT[@]}"
    systemctl reload aodvd
    eventually reaches 1 4

    # A node with no key is not heard.
    systemctl stop aodvd-n4
    configure 4
    start 4
    fails reaches 4 1
    (($(status 2 unauthenticated) > 0))
}

check_credentials() {
    local override=/etc/systemd/system/aodvd.service.d
    make_identities
    cp -p /etc/aodvd/[234].id /run
    # The control: the service cannot read a file of root's by itself.
    stop_all
    configure 1 "${STRICT[@]}"
    fails systemctl start aodvd 2>/dev/null

    mkdir -p $override
    printf '[Service]\nLoadCredential=1.id:/etc/aodvd/1.id\n' >$override/keys.conf
    systemctl daemon-reload
    bring_up mp "${STRICT[@]}"
    eventually reaches 1 4
    systemctl reload aodvd
    stop_all
    rm -r $override
    systemctl daemon-reload
}

# Installing

check_upgrade() {
    local pid
    ensure_up
    pid=$(unit MainPID)
    dpkg -i aodvd.deb >/dev/null
    has_replaced "$pid"
    eventually reaches 1 4
}

check_purge() {
    systemctl stop 'aodvd-n*'
    rm -f /etc/aodvd/*.id /etc/aodvd/revoked
    dpkg --purge aodvd >/dev/null
    fails ip link show aodv0 2>/dev/null
    says '^$' find /etc /usr /var/lib -name 'aodv*'
}

# As users of AODV-UU start it.
check_detach() {
    local pid
    bring_up mp
    systemctl stop aodvd
    aodvd -d -c /dev/null
    eventually reaches 1 4
    pid=$(aodvctl --json status | sed 's/.*"pid": *\([0-9]*\).*/\1/')
    says 'wlan0' aodvctl status
    kill "$pid"
    eventually says 'stopping' journalctl "_PID=$pid"
}

check_meson_install() {
    dpkg --purge aodvd >/dev/null 2>&1
    cp -r meson-install/. /
    systemd-sysusers
    systemctl daemon-reload
    bring_up mp
    [[ $(readlink "/proc/$(unit MainPID)/exe") == /usr/local/sbin/aodvd ]]
    eventually reaches 1 4
    systemctl reload aodvd
}
