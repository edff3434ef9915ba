# Bash completion for aodvd and aodvctl.
# shellcheck shell=bash

_aodvd_offer() {
    mapfile -t COMPREPLY < <(compgen "$@" -- "${COMP_WORDS[COMP_CWORD]}")
}

_aodvd() {
    local interfaces=(/sys/class/net/*)

    case ${COMP_WORDS[COMP_CWORD - 1]}:${COMP_WORDS[COMP_CWORD]} in
    -c:* | --config:*) compopt -o default ;;
    -o:* | --option:*) ;;
    *:-*) _aodvd_offer -W '--config --option --interface --daemon --check --verbose --help --version' ;;
    *) _aodvd_offer -W "${interfaces[*]##*/}" ;;
    esac
}

_aodvctl() {
    local i words=

    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        -s | --socket) ((++i < COMP_CWORD)) || words=socket ;;
        -*) ;;
        *) words+=${words:+ }${COMP_WORDS[i]} ;;
        esac
    done

    case $words:${COMP_WORDS[COMP_CWORD]} in
    socket:*) compopt -o default ;;
    *:-*) _aodvd_offer -W '--socket --json --announce --help --version' ;;
    :*) _aodvd_offer -W 'health trace status routes neighbors avoided blacklist discover monitor
        reload speed metrics netjson key ca help version' ;;
    blacklist:*) _aodvd_offer -W 'add remove' ;;
    key:*) _aodvd_offer -W 'new show' ;;
    ca:*) _aodvd_offer -W 'new issue list revoke' ;;
    key\ * | ca\ *) compopt -o default ;;
    esac
}

complete -F _aodvd aodvd
complete -F _aodvctl aodvctl
